package browsertest

import (
	"io"
	"net"
	"sync"
	"time"
)

// packetSize is how many bytes cross a link at a time.
const packetSize = 1400

// link is the way towards the browser, which all connections share.
type link struct {
	bitsPerSecond int // zero for no limit

	mu   sync.Mutex
	free time.Time // when the last packet will have crossed
}

// cross waits while n bytes cross. Unlike a token bucket, an idle link saves up
// nothing, which would favour the smaller responses.
func (l *link) cross(n int) {
	if l.bitsPerSecond == 0 {
		return
	}
	l.mu.Lock()
	// Sleeps overshoot; a packet that follows closely makes up for that.
	if time.Since(l.free) > 5*time.Millisecond {
		l.free = time.Now()
	}
	l.free = l.free.Add(time.Duration(8*n) * time.Second / time.Duration(l.bitsPerSecond))
	arrival := l.free
	l.mu.Unlock()
	time.Sleep(time.Until(arrival))
}

// throttle moves the site behind a relay on loopback.
func (s *site) throttle(bitsPerSecond int) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(s.tb, err)
	s.tb.Cleanup(func() { listener.Close() })
	s.origin = s.hostFor(listener)
	l := &link{bitsPerSecond: bitsPerSecond}
	go func() {
		for {
			browser, err := listener.Accept()
			if err != nil {
				return
			}
			go l.relay(browser, s.server.Listener.Addr().String())
		}
	}()
}

func (l *link) relay(browser net.Conn, address string) {
	defer browser.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		io.Copy(server, browser)
		server.Close()
	}()
	for packet := make([]byte, packetSize); ; {
		n, err := server.Read(packet)
		if err != nil {
			return
		}
		l.cross(n)
		if _, err := browser.Write(packet[:n]); err != nil {
			return
		}
	}
}
