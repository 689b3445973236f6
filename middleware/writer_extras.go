package middleware

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"

	"github.com/densehttp/dense/middleware/internal/ordinary"
)

// This file holds the optional interfaces of net/http's own ResponseWriters,
// which handlers and frameworks expect to find.

// Unwrap lets http.ResponseController reach deadlines and full duplex.
func (w *writer) Unwrap() http.ResponseWriter { return w.rw }

// Hijack implements http.Hijacker. Over HTTP/2 it fails with http.ErrNotSupported.
func (w *writer) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.finished && !w.open() {
		return nil, nil, errFinished
	}
	if w.held != nil {
		w.commit(nil, true) // net/http sends a status that was given before Hijack
	}
	w.sendFields(nil)
	conn, buffers, err := w.wire.controller().Hijack()
	if err == nil {
		w.cancelFlush()
		w.hijacked, w.reason = true, ReasonUpgrade
		if w.status == 0 {
			w.status = http.StatusSwitchingProtocols
		}
	}
	return conn, buffers, err
}

// CloseNotify implements http.CloseNotifier, which some frameworks still
// assert without checking.
func (w *writer) CloseNotify() <-chan bool {
	closed := make(chan bool, 1)
	context.AfterFunc(w.req.Context(), func() { closed <- true })
	return closed
}

// WriteString implements io.StringWriter, without a copy of all of s.
func (w *writer) WriteString(s string) (int, error) {
	buf := ordinary.NewChunk()
	defer buf.Release()
	written := 0
	for {
		n, err := w.Write(buf[:copy(buf[:], s[written:])])
		if written += n; err != nil || written == len(s) {
			return written, err
		}
	}
}

// ReadFrom implements io.ReaderFrom, so that a file that passes through
// unchanged can still go out by sendfile.
func (w *writer) ReadFrom(src io.Reader) (int64, error) {
	buf := ordinary.NewChunk()
	defer buf.Release()
	var written int64
	for {
		if direct := w.directReaderFrom(); direct != nil {
			n, err := direct.ReadFrom(src)
			w.countDirect(n, err)
			return written + n, err
		}
		n, readErr := src.Read(buf[:])
		if n > 0 {
			n, err := w.Write(buf[:n])
			if written += int64(n); err != nil {
				return written, err
			}
		}
		if readErr == io.EOF {
			return written, nil
		}
		if readErr != nil {
			return written, readErr
		}
	}
}

func (w *writer) directReaderFrom() io.ReaderFrom {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.committed || len(w.stages) > 0 || w.finished || w.hijacked {
		return nil
	}
	direct, _ := w.rw.(io.ReaderFrom)
	return direct
}

func (w *writer) countDirect(n int64, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.plainBytes += n
	w.wire.bytes += n
	w.fail(err)
}
