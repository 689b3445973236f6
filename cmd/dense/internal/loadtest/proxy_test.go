package loadtest

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/release"
)

// build compiles the dense command and returns its path.
func build(tb testing.TB) string {
	tb.Helper()
	if runtime.GOOS != "linux" {
		tb.Skip("the proxy's memory is read from Linux's /proc")
	}
	return release.Today(tb).Command(tb)
}

// proxy is a running "dense proxy".
type proxy struct {
	url, admin string
	pid        int
	stop       func()
}

func startProxy(tb testing.TB, program, upstream string, flags ...string) *proxy {
	tb.Helper()
	args := []string{"proxy", upstream, "--listen", "127.0.0.1:0", "--admin", "127.0.0.1:0", "--log-format", "json"}
	cmd := exec.Command(program, append(args, flags...)...)
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	p := &proxy{pid: cmd.Process.Pid, stop: func() {
		_ = cmd.Process.Kill() // fails if it has been stopped already
		_ = cmd.Wait()
	}}
	tb.Cleanup(p.stop)
	var log strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(stderr, &log)); p.url == "" || p.admin == ""; {
		if !lines.Scan() {
			tb.Fatalf("the proxy did not start:\n%s", &log)
		}
		_ = json.Unmarshal(lines.Bytes(), &struct{ URL, Admin *string }{&p.url, &p.admin}) // other lines have neither
	}
	go io.Copy(io.Discard, stderr)
	return p
}

// lookup returns the number after name at the start of a line.
func lookup(tb testing.TB, text []byte, name string) float64 {
	tb.Helper()
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= 2 && fields[0] == name {
			if value, err := strconv.ParseFloat(fields[1], 64); err == nil {
				return value
			}
		}
	}
	tb.Fatalf("no figure for %s", name)
	return 0
}

// memory returns a figure from the process's status, such as VmRSS, in MiB.
func (p *proxy) memory(tb testing.TB, name string) float64 {
	tb.Helper()
	status, err := os.ReadFile("/proc/" + strconv.Itoa(p.pid) + "/status")
	if err != nil {
		tb.Fatal(err)
	}
	return lookup(tb, status, name+":") / 1024
}

func (p *proxy) metric(tb testing.TB, name string) float64 {
	tb.Helper()
	resp, err := http.Get(p.admin + "/metrics")
	if err != nil {
		tb.Fatal(err)
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		tb.Fatal(err)
	}
	return lookup(tb, text, name)
}

// settledGoroutines waits for the count to stop falling as connections close.
func (p *proxy) settledGoroutines(tb testing.TB) float64 {
	tb.Helper()
	for last := p.metric(tb, "go_goroutines"); ; {
		time.Sleep(100 * time.Millisecond)
		now := p.metric(tb, "go_goroutines")
		if now >= last {
			return now
		}
		last = now
	}
}
