// Package caddytest builds a real Caddy with the dense module, and runs it on loopback for a test.
package caddytest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/release"
)

const patience = time.Minute

// Build has xcaddy build Caddy with the module in this checkout, and returns the program's path.
func Build(tb testing.TB) string {
	tb.Helper()
	if testing.Short() {
		tb.Skip("Caddy is not built with -short")
	}
	program := filepath.Join(tb.TempDir(), "caddy")
	cmd := exec.Command(filepath.Join(release.Today(tb).Dir, "scripts", "build-caddy"), "--output", program)
	// With cgo as it is elsewhere and without -trimpath, this shares the build cache with the module's own tests.
	cgo := strings.TrimSpace(release.Run(tb, "", "go", "env", "CGO_ENABLED"))
	cmd.Env = append(os.Environ(), "CGO_ENABLED="+cgo, "XCADDY_GO_BUILD_FLAGS=-ldflags=-s -tags=nobadger,nomysql,nopgx")
	if out, err := cmd.CombinedOutput(); err != nil {
		tb.Fatalf("xcaddy: %v\n%s", err, out)
	}
	return program
}

// Server is a Caddy that lasts until its test ends.
type Server struct {
	Port  string // for sites, which write it as {$PORT}
	Admin string // the URL of the admin endpoint
	Dir   string // holds the Caddyfile, and all that Caddy stores

	tb      testing.TB
	program string
}

// Start runs program with a Caddyfile of these global options and sites. Caddy
// listens on loopback alone, asks no authority for a certificate, and leaves
// the machine's trust store as it is.
func Start(tb testing.TB, program, options, sites string) *Server {
	tb.Helper()
	s := &Server{tb: tb, program: program, Dir: tb.TempDir(), Port: redistest.FreePort(tb)}
	for s.Admin == "" || strings.HasSuffix(s.Admin, ":"+s.Port) {
		s.Admin = "http://127.0.0.1:" + redistest.FreePort(tb)
	}
	log, err := os.Create(filepath.Join(s.Dir, "log"))
	s.check(err)
	defer log.Close()
	cmd, exited := s.command("run", options, sites), make(chan struct{})
	cmd.Stderr = log
	s.check(cmd.Start())
	go func() {
		_ = cmd.Wait() // it ends by being killed
		close(exited)
	}()
	tb.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have exited already
		<-exited
		if tb.Failed() {
			tb.Log(s.Log())
		}
	})
	for deadline := time.After(patience); !strings.Contains(s.Log(), "serving initial configuration"); {
		select {
		case <-exited:
			tb.Fatal("Caddy did not start")
		case <-deadline:
			tb.Fatalf("Caddy did not start in %v", patience)
		case <-time.After(10 * time.Millisecond):
		}
	}
	return s
}

// Reload runs "caddy reload" with another Caddyfile. An error holds what that printed.
func (s *Server) Reload(options, sites string) error {
	s.tb.Helper()
	if out, err := s.command("reload", options, sites).CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
}

// Log returns what Caddy has written to standard error.
func (s *Server) Log() string {
	s.tb.Helper()
	log, err := os.ReadFile(filepath.Join(s.Dir, "log"))
	s.check(err)
	return string(log)
}

func (s *Server) command(verb, options, sites string) *exec.Cmd {
	s.tb.Helper()
	s.check(os.WriteFile(filepath.Join(s.Dir, "Caddyfile"), fmt.Appendf(nil, `{
	admin %s
	default_bind 127.0.0.1
	auto_https disable_redirects
	local_certs
	skip_install_trust
	ocsp_stapling off
	%s
}
%s
`, strings.TrimPrefix(s.Admin, "http://"), options, sites), 0o600))
	cmd := exec.Command(s.program, verb, "--config", "Caddyfile")
	cmd.Dir = s.Dir
	cmd.Env = append(os.Environ(), "PORT="+s.Port, "HOME="+s.Dir, "XDG_DATA_HOME="+s.Dir, "XDG_CONFIG_HOME="+s.Dir)
	return cmd
}

func (s *Server) check(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatal(err)
	}
}
