// States saves the state of a session in each code, or goes on from those states.
//
//	states save DIR    learns DIR/earlier, saves the state, and encodes DIR/next against it
//	states load DIR    loads each state and prints its message
package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
)

type session struct {
	state interface {
		MarshalBinary() ([]byte, error)
		UnmarshalBinary([]byte) error
	}
	writer func(io.Writer) io.WriteCloser
	reader func(io.Reader) io.Reader
}

func newSession(code string) session {
	if code == "default" {
		s := encoding.NewState()
		return session{s,
			func(w io.Writer) io.WriteCloser { return encoding.NewEncoder(w, s) },
			func(r io.Reader) io.Reader { return encoding.NewDecoder(r, s) }}
	}
	s := must(codes.NewState(codes.Code(code)))
	return session{s,
		func(w io.Writer) io.WriteCloser { return s.NewWriter(w) },
		func(r io.Reader) io.Reader { return s.NewReader(r) }}
}

func (s session) encode(file string) []byte {
	var message bytes.Buffer
	w := s.writer(&message)
	must(w.Write(must(os.ReadFile(file))))
	check(w.Close())
	return message.Bytes()
}

func main() {
	check(os.Chdir(os.Args[2]))
	if os.Args[1] == "save" {
		save("default")
		for _, code := range codes.All() {
			if code.OnePass() {
				save(string(code))
			}
		}
		return
	}
	for _, file := range must(filepath.Glob("*.state")) {
		code := strings.TrimSuffix(file, ".state")
		s := newSession(code)
		check(s.state.UnmarshalBinary(must(os.ReadFile(file))))
		must(io.Copy(os.Stdout, s.reader(must(os.Open(code+".message")))))
	}
}

func save(code string) {
	s := newSession(code)
	s.encode("earlier")
	check(os.WriteFile(code+".state", must(s.state.MarshalBinary()), 0o600))
	check(os.WriteFile(code+".message", s.encode("next"), 0o600))
	fmt.Println(code)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
