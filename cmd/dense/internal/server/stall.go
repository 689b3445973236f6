package server

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// writeStep is the most that must go out within one timeout, so that the
// slowest link allowed does not depend on the size of a handler's writes.
const writeStep = 32 << 10

// limitStalls drops clients that stop sending or receiving. The ReadTimeout and
// WriteTimeout of http.Server bound a whole exchange, which would end healthy
// uploads and event streams; here each read and write has its own deadline.
func limitStalls(next http.Handler, timeout time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		guard := &stallWriter{ResponseWriter: w, control: http.NewResponseController(w), timeout: timeout}
		if r.ContentLength != 0 {
			guard.body = &stallReader{ReadCloser: r.Body, control: guard.control, timeout: timeout, http1: r.ProtoMajor == 1}
			guard.body.watch(false)
			defer guard.body.release()
			r = r.WithContext(r.Context()) // the server goes on using the original's Body
			r.Body = guard.body
		}
		whole := false
		defer func() {
			if !whole && !r.ProtoAtLeast(1, 1) {
				reset(r.Context())
			}
		}()
		next.ServeHTTP(guard, r)
		whole = !guard.broken()
		if !guard.hijacked {
			guard.arm() // for what the server still has in its buffer
		}
	})
}

// stallWriter ignores errors in setting deadlines: they mean that the
// connection is gone, which the write itself then reports.
type stallWriter struct {
	http.ResponseWriter
	control  *http.ResponseController
	timeout  time.Duration
	body     *stallReader // nil if the request has none
	started  bool
	hijacked bool
	deadline time.Time // the handler's own, or zero
}

// SetWriteDeadline serves http.ResponseController. No later write extends the
// deadline: one in the past is how a handler breaks off a response.
func (w *stallWriter) SetWriteDeadline(deadline time.Time) error {
	w.deadline = deadline
	return w.control.SetWriteDeadline(deadline)
}

func (w *stallWriter) arm() {
	deadline := time.Now().Add(w.timeout)
	if !w.deadline.IsZero() && w.deadline.Before(deadline) {
		deadline = w.deadline
	}
	_ = w.control.SetWriteDeadline(deadline)
}

func (w *stallWriter) disarm() { _ = w.control.SetWriteDeadline(w.deadline) }

// broken reports whether the handler's deadline has ended the response.
func (w *stallWriter) broken() bool { return !w.deadline.IsZero() && time.Now().After(w.deadline) }

// start runs before the response's fields go out. At that point net/http would
// discard the unread part of an HTTP/1 request, to keep the connection usable,
// and so cut short an upload that is being answered as it arrives. It leaves
// the body alone if the connection is to close.
func (w *stallWriter) start() {
	if !w.started && w.body != nil && w.body.http1 && !w.body.finished() {
		w.Header().Set("Connection", "close")
	}
	w.started = true
}

func (w *stallWriter) WriteHeader(status int) {
	if status >= http.StatusOK {
		w.start()
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *stallWriter) Write(p []byte) (int, error) {
	w.start()
	defer w.disarm()
	written := 0
	for {
		w.arm()
		n, err := w.ResponseWriter.Write(p[written:min(written+writeStep, len(p))])
		written += n
		if err != nil || written == len(p) {
			return written, err
		}
	}
}

func (w *stallWriter) FlushError() error {
	w.start()
	w.arm()
	defer w.disarm()
	return w.control.Flush()
}

func (w *stallWriter) Flush() { _ = w.FlushError() }

// Hijack hands the connection over without deadlines: a quiet WebSocket is not stalled.
func (w *stallWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := w.control.Hijack()
	w.hijacked = err == nil
	return conn, rw, err
}

func (w *stallWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// stallReader is a request's body. A proxy's transport reads it on another
// goroutine, and may still do so after the handler has returned.
type stallReader struct {
	io.ReadCloser
	control *http.ResponseController
	timeout time.Duration
	http1   bool

	mu       sync.Mutex
	ended    bool // read to its end
	released bool // the handler has returned, so control must not be used
}

func (b *stallReader) Read(p []byte) (int, error) {
	if b.finished() {
		// A transport reads once more to be sure. By then net/http may have closed
		// the body, and that error would break off the upstream's response.
		return 0, io.EOF
	}
	b.watch(true)
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF {
		b.mu.Lock()
		b.ended = true
		b.mu.Unlock()
	}
	b.watch(false)
	return n, err
}

// watch sets the deadline for a read, or for the time between reads. An HTTP/2
// deadline fires whether or not a read is waiting, so it must be lifted. An
// HTTP/1 deadline does not, and it stays, for the server's own reads of a body
// that the handler abandons.
func (b *stallReader) watch(reading bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.released {
		return
	}
	var deadline time.Time
	if !b.ended && (reading || b.http1) {
		deadline = time.Now().Add(b.timeout)
	}
	_ = b.control.SetReadDeadline(deadline) // if the connection is gone, the read says so
}

func (b *stallReader) finished() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.ended
}

func (b *stallReader) release() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.released = true
}
