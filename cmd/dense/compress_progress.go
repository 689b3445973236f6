package main

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	progressDelay    = time.Second // shorter runs show nothing
	progressInterval = 200 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// meter counts the bytes that a conversion reads and writes.
type meter struct{ read, written atomic.Int64 }

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

type writeFunc func([]byte) (int, error)

func (f writeFunc) Write(p []byte) (int, error) { return f(p) }

func (m *meter) reader(r io.Reader) io.Reader { return readFunc(counted(&m.read, r.Read)) }
func (m *meter) writer(w io.Writer) io.Writer { return writeFunc(counted(&m.written, w.Write)) }

func counted(total *atomic.Int64, transfer func([]byte) (int, error)) func([]byte) (int, error) {
	return func(p []byte) (int, error) {
		n, err := transfer(p)
		total.Add(int64(n))
		return n, err
	}
}

// show keeps a line of progress on a terminal until stop is called, which
// erases it. size is that of the input, or 0 if unknown.
func (m *meter) show(terminal io.Writer, size int64) (stop func()) {
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for wait := progressDelay; ; wait = progressInterval {
			select {
			case <-time.After(wait):
				fmt.Fprint(terminal, eraseLine, m.line(size))
			case <-stopped:
				if wait != progressDelay {
					fmt.Fprint(terminal, eraseLine)
				}
				return
			}
		}
	})
	return func() {
		close(stopped)
		drawing.Wait()
	}
}

func (m *meter) line(size int64) string {
	read := m.read.Load()
	share := ""
	if size > 0 {
		share = fmt.Sprintf(" (%d%%)", min(100, 100*read/size))
	}
	return fmt.Sprintf("read %.1f MB%s, wrote %.1f MB", float64(read)/1e6, share, float64(m.written.Load())/1e6)
}
