package encoding_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding"
)

// The files in testdata/v1 never change: every release must read them.
const golden = "testdata/v1"

func goldenFiles(t failer, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(golden, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no golden files match %s: %v", pattern, err)
	}
	return paths
}

func textOf(t failer, path string) []byte {
	return readFile(t, strings.TrimSuffix(path, ".dense")+".txt")
}

func TestGoldenMessages(t *testing.T) {
	for _, path := range goldenFiles(t, "*.dense") {
		if name := filepath.Base(path); !strings.HasPrefix(name, "session-") {
			t.Run(name, func(t *testing.T) {
				mustDecodeTo(t, nil, readFile(t, path), textOf(t, path))
				mustSpecDecodeTo(t, newSpec(t), readFile(t, path), textOf(t, path))
			})
		}
	}
}

func TestGoldenSession(t *testing.T) {
	state, reference := encoding.NewState(), newSpec(t)
	for _, path := range goldenFiles(t, "session-*.dense") {
		mustDecodeTo(t, state, readFile(t, path), textOf(t, path))
		mustSpecDecodeTo(t, reference, readFile(t, path), textOf(t, path))
	}
}

func TestGoldenSavedState(t *testing.T) {
	zipped, err := gzip.NewReader(bytes.NewReader(readFile(t, golden+"/after-session-1.state.gz")))
	must(t, err)
	saved, err := io.ReadAll(zipped)
	must(t, err)
	session := goldenFiles(t, "session-*.dense")

	state := encoding.NewState()
	mustDecodeTo(t, state, readFile(t, session[0]), textOf(t, session[0]))
	if !bytes.Equal(save(t, state), saved) {
		t.Error("the state saves differently")
	}
	state = encoding.NewState()
	must(t, state.UnmarshalBinary(saved))
	for _, path := range session[1:] {
		mustDecodeTo(t, state, readFile(t, path), textOf(t, path))
	}
}

// longText overruns both the vocabulary and the history.
func longText() []byte {
	var text []byte
	for row := range 68_000 {
		text = fmt.Appendf(text, "<tr><td>%x</td><td class=\"a b c\">one two three</td><td>four five six</td></tr>\n", row)
	}
	return text
}

func TestGoldenLongMessage(t *testing.T) {
	skipIfShort(t)
	wire := readFile(t, golden+"/long/table.dense")
	mustDecodeTo(t, nil, wire, longText())
	mustSpecDecodeTo(t, newSpec(t), wire, longText())
}

// An invalid file's name starts with the error that it must give.
func TestGoldenInvalidMessages(t *testing.T) {
	errs := map[string]error{
		"corrupt": encoding.ErrCorrupt, "truncated": encoding.ErrTruncated,
		"version": encoding.ErrVersion, "base": encoding.ErrWrongBase,
	}
	for _, path := range goldenFiles(t, "invalid/*.dense") {
		kind, _, _ := strings.Cut(filepath.Base(path), "-")
		if _, err := decode(nil, readFile(t, path)); err == nil || !errors.Is(err, errs[kind]) {
			t.Errorf("%s: got %v, want %v", path, err, errs[kind])
		}
		if _, err := newSpec(t).Decode(readFile(t, path)); err == nil {
			t.Errorf("%s: the specification's decoder accepts it", path)
		}
	}
}
