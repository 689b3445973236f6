package browsertest

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/need"
)

// The two ends of the link. Their namespaces have no other way out.
const serverAddress, clientAddress = "10.77.0.1", "10.77.0.2"

// namespace is a network namespace that one thread holds. It has no name, and
// so goes with that thread and its children, however the benchmark ends.
type namespace struct {
	tb     testing.TB
	thread int
	work   chan func()
}

func newNamespace(tb testing.TB) *namespace {
	n := &namespace{tb: tb, work: make(chan func())}
	go func() {
		runtime.LockOSThread() // never unlocked, so that the thread ends here
		for f := range n.work {
			f()
		}
	}()
	tb.Cleanup(func() { close(n.work) })
	if err := n.do(func() error { n.thread = syscall.Gettid(); return syscall.Unshare(syscall.CLONE_NEWNET) }); err != nil {
		tb.Fatalf("cannot make a network namespace, which takes root: %v", err)
	}
	n.run("ip link set lo up")
	return n
}

// do calls f inside the namespace, where the sockets and processes that it makes then stay.
func (n *namespace) do(f func() error) error {
	done := make(chan error)
	n.work <- func() { done <- f() }
	return <-done
}

func (n *namespace) start(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	return n.do(cmd.Start)
}

// run runs a command of iproute2, again and again if its device is still to come.
func (n *namespace) run(command string) {
	words := strings.Fields(command)
	program := need.Program(n.tb, words[0])
	eventually(n.tb, func() error {
		return n.do(func() error {
			if out, err := exec.Command(program, words[1:]...).CombinedOutput(); err != nil {
				return fmt.Errorf("%s: %w: %s", command, err, out)
			}
			return nil
		})
	})
}

// daemon runs a program until the benchmark ends, and returns its console.
func (n *namespace) daemon(program string, args ...string) io.Writer {
	cmd := exec.Command(need.Program(n.tb, program), args...)
	console, err := cmd.StdinPipe()
	check(n.tb, err)
	check(n.tb, n.start(cmd))
	n.tb.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait() // it reports the signal
	})
	return console
}

func (n *namespace) listen() (l net.Listener) {
	check(n.tb, n.do(func() (err error) { l, err = net.Listen("tcp", serverAddress+":0"); return err }))
	return l
}

// link joins two namespaces by a wire that delays each packet, so that the
// kernel's own TCP does the handshakes and the slow start.
type link struct {
	server, client *namespace
	console        io.Writer // wirefilter's
}

func newLink(tb testing.TB) *link {
	hub := filepath.Join(tb.TempDir(), "hub")
	l := &link{server: newNamespace(tb), client: newNamespace(tb)}
	// Linux's usual settings, whatever this machine's are, and no memory of earlier connections.
	for name, value := range map[string]string{"tcp_slow_start_after_idle": "1", "tcp_no_metrics_save": "1"} {
		check(tb, l.server.do(func() error { return os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0) }))
	}
	l.server.daemon("vde_switch", "--hub", "--tap", "near", "--sock", hub)
	eventually(tb, func() error { _, err := os.Stat(filepath.Join(hub, "ctl")); return err })
	l.console = l.server.daemon("wirefilter", "-v", hub+":tap://far")
	l.server.run(fmt.Sprint("ip link set far netns ", l.client.thread))
	l.server.run("ip address add " + serverAddress + "/32 dev near")
	l.server.run("ip link set near up")
	l.server.run("ip route add " + clientAddress + " dev near congctl cubic")
	l.client.run("ip address add " + clientAddress + "/30 dev far")
	l.client.run("ip link set far up")
	return l
}

// speed is a link's rate in each direction, and its round-trip time.
type speed struct {
	megabits float64
	rtt      time.Duration
}

// set gives the link a speed, and returns what a connection then measures.
func (l *link) set(tb testing.TB, want speed) (got speed) {
	rate := int(want.megabits * 1e6 / 8)
	_, err := fmt.Fprintln(l.console, "delay", want.rtt.Milliseconds()/2)
	check(tb, err)
	// An idle link saves up only a packet, or a millisecond's worth, as more would favour small responses.
	shape := fmt.Sprintf(" root tbf rate %dbps burst %d latency 500ms", rate, max(1600, rate/1000))
	l.server.run("tc qdisc replace dev near" + shape)
	l.client.run("tc qdisc replace dev far" + shape)

	listener := l.server.listen()
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			io.CopyN(conn, conn, 2)
			conn.Write(make([]byte, 2*rate))
		}
	}()
	var conn net.Conn
	check(tb, l.client.do(func() error { conn, err = net.DialTimeout("tcp", listener.Addr().String(), patience); return err }))
	defer conn.Close()
	check(tb, conn.SetDeadline(time.Now().Add(patience)))
	read := func(n int) time.Duration {
		start := time.Now()
		_, err := io.CopyN(io.Discard, conn, int64(n))
		check(tb, err)
		return time.Since(start)
	}
	for range 2 { // the first may wait for the server to accept
		conn.Write([]byte{0})
		got.rtt = read(1)
	}
	read(rate) // past slow start
	got.megabits = want.megabits / read(rate).Seconds()
	if got.megabits > 1.2*want.megabits || got.rtt < want.rtt*9/10 {
		tb.Fatalf("the link was set to %+v, but measures %+v", want, got)
	}
	return got
}
