// Package redistest runs a real redis-server on loopback for a test.
package redistest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/densehttp/dense/internal/testkit/need"
)

const patience = 30 * time.Second

// Server is a redis-server that lasts until its test ends. It saves nothing to disk.
type Server struct {
	Addr string // 127.0.0.1:PORT
	URL  string // redis://Addr
	// Client is for looking at and tampering with what is stored. It goes
	// through a Unix socket, so it is unaffected by TLS settings.
	Client *redis.Client

	tb      testing.TB
	program string
	dir     string
	args    []string
	cmd     *exec.Cmd
	exited  chan struct{}
}

// Start starts a server with these further arguments and waits until it answers.
// Without redis-server it skips the test or, under CI, fails it.
func Start(tb testing.TB, args ...string) *Server {
	tb.Helper()
	s := &Server{tb: tb, program: need.Program(tb, "redis-server"), Addr: "127.0.0.1:" + FreePort(tb)}
	s.URL = "redis://" + s.Addr
	var err error
	if s.dir, err = os.MkdirTemp("", "redis"); err != nil { // tb.TempDir can be too long for a socket
		tb.Fatal(err)
	}
	socket := filepath.Join(s.dir, "socket")
	_, port, _ := net.SplitHostPort(s.Addr)
	s.args = append([]string{
		"--bind", "127.0.0.1", "--port", port, "--unixsocket", socket,
		"--save", "", "--dir", s.dir, "--logfile", "log",
	}, args...)
	s.Client = redis.NewClient(&redis.Options{Network: "unix", Addr: socket, ReadTimeout: patience})
	tb.Cleanup(func() {
		_ = s.Client.Close()
		s.Kill()
		_ = os.RemoveAll(s.dir)
	})
	s.Restart()
	return s
}

// FreePort returns a loopback port that nothing is listening on.
func FreePort(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// Kill ends the process without warning.
func (s *Server) Kill() {
	if s.cmd != nil {
		_ = s.cmd.Process.Kill() // it may have exited already
		<-s.exited
		s.cmd = nil
	}
}

// Restart starts an empty server at the same address, killing any that runs.
func (s *Server) Restart() {
	s.tb.Helper()
	s.Kill()
	cmd, exited := exec.Command(s.program, s.args...), make(chan struct{})
	if err := cmd.Start(); err != nil {
		s.tb.Fatal(err)
	}
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // being killed is its normal end
		close(exited)
	}()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for {
		// Redis opens its Unix socket after its ports.
		if conn, err := net.Dial("unix", s.Client.Options().Addr); err == nil {
			_ = conn.Close()
			return
		}
		select {
		case <-time.After(5 * time.Millisecond):
			continue
		case <-exited:
		case <-ctx.Done():
		}
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		s.tb.Fatalf("redis-server did not start:\n%s", log)
	}
}

// Traffic returns the bytes that the server has received and sent, by its own count.
func (s *Server) Traffic() (in, out int) {
	s.tb.Helper()
	info, err := s.Client.InfoMap(context.Background(), "stats").Result()
	if err == nil {
		_, err = fmt.Sscan(info["Stats"]["total_net_input_bytes"]+" "+info["Stats"]["total_net_output_bytes"], &in, &out)
	}
	if err != nil {
		s.tb.Fatal(err)
	}
	return in, out
}

// Pause freezes the process: it takes connections and answers nothing.
func (s *Server) Pause() { s.tb.Helper(); s.signal("-STOP") }

// Resume undoes Pause.
func (s *Server) Resume() { s.tb.Helper(); s.signal("-CONT") }

// signal goes through the shell because package syscall lacks these signals on Windows.
func (s *Server) signal(name string) {
	s.tb.Helper()
	if out, err := exec.Command("sh", "-c", "kill "+name+" "+strconv.Itoa(s.cmd.Process.Pid)).CombinedOutput(); err != nil {
		s.tb.Fatalf("kill %s: %v: %s", name, err, out)
	}
}
