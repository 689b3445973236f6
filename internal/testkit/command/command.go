// Package command builds the dense command and runs its servers, for tests that
// lie outside it.
package command

import (
	"bufio"
	"encoding/json"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/need"
)

// Build compiles the command from this checkout and returns its path.
func Build(tb testing.TB) string {
	tb.Helper()
	program := filepath.Join(tb.TempDir(), "dense")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", program, "./cmd/dense")
	cmd.Dir = need.Root(tb)
	if out, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("go build: %v\n%s", err, out)
	}
	return program
}

// Server is a running "dense proxy", "dense serve" or "dense demo".
type Server struct {
	URL   string
	Admin string // the URL of the admin address
	cmd   *exec.Cmd
}

// Start runs program with args on free loopback ports, until the test ends.
func Start(tb testing.TB, program string, args ...string) *Server {
	tb.Helper()
	listen := []string{"--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0", "--log-format", "json"}
	s := &Server{cmd: exec.Command(program, slices.Concat(args, listen)...)}
	stderr, err := s.cmd.StderrPipe()
	if err == nil {
		err = s.cmd.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(s.Kill)
	var log strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(stderr, &log)); s.URL == "" || s.Admin == ""; {
		if !lines.Scan() {
			tb.Fatalf("dense %s did not start:\n%s", args[0], &log)
		}
		_ = json.Unmarshal(lines.Bytes(), s) // other lines have neither field
	}
	go io.Copy(io.Discard, stderr) //nolint:errcheck // the log is of no more use
	return s
}

// PID returns the process's id.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Kill stops the server at once, and waits for it.
func (s *Server) Kill() {
	_ = s.cmd.Process.Kill() // fails if it has been stopped already
	_ = s.cmd.Wait()
}
