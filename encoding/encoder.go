package encoding

import (
	"io"
	"sync"

	"github.com/densehttp/dense/encoding/internal/core"
)

// frameBuffers holds one frame in both its forms. Encoders and Decoders borrow
// one only while they have a frame in hand, so a quiet stream holds none.
type frameBuffers struct {
	plain core.Text
	wire  [core.HeaderSize + core.MaxFrame]byte
}

var bufferPool = sync.Pool{New: func() any { return new(frameBuffers) }}

// Encoder writes one message. Its output depends on the State, the bytes and
// where they were flushed, but not on how they were cut into writes.
type Encoder struct {
	holder
	w       io.Writer
	buf     *frameBuffers // nil while nothing is pending
	pending int           // bytes in buf.plain
	begun   bool          // the header is out
	frozen  bool
	err     error
}

// NewEncoder returns an Encoder that writes one message to w, encoded against
// state, which it advances. With a nil state the message stands alone.
func NewEncoder(w io.Writer, state *State) *Encoder {
	e := new(Encoder)
	e.Reset(w, state)
	return e
}

// Reset drops any unfinished message and makes e what NewEncoder would return.
func (e *Encoder) Reset(w io.Writer, state *State) {
	e.release()
	e.hold(state)
	e.w, e.begun, e.frozen, e.err = w, false, false, nil
}

// Write adds p to the message. Up to 64 KiB wait for more, or for Flush or Close.
func (e *Encoder) Write(p []byte) (int, error) {
	written := 0
	for e.err == nil && written < len(p) {
		if e.pending == core.MaxPlain {
			e.emit(core.Cut(e.buf.plain[:e.pending]), false)
			continue
		}
		e.borrow()
		n := copy(e.buf.plain[e.pending:core.MaxPlain], p[written:])
		e.pending += n
		written += n
	}
	return written, e.err
}

// Flush writes out all that is pending, so that the receiver can decode
// everything written so far. It costs about 8 bytes, or none if nothing is pending.
func (e *Encoder) Flush() error {
	if e.err == nil && e.pending > 0 {
		e.emit(e.pending, false)
	}
	return e.err
}

// Freeze sends the rest of the message as it is, pending bytes included, so that
// the State grows no further. It is a way out for a sender that is short of memory.
func (e *Encoder) Freeze() { e.frozen = true }

// Close ends the message, after which the State is ready for the next one.
// It does not close the underlying writer.
func (e *Encoder) Close() error {
	if e.err == ErrClosed { //nolint:errorlint // a writer's error that wraps it is a failure
		return nil
	}
	if e.err == nil {
		e.borrow()
		e.emit(e.pending, true)
	}
	if e.err != nil {
		return e.err
	}
	e.state.busy, e.err = false, ErrClosed
	return nil
}

// emit writes the first n pending bytes as a frame, in one Write.
func (e *Encoder) emit(n int, last bool) {
	wire := e.buf.wire[:0]
	if !e.begun {
		if e.err = e.state.begin(); e.err != nil {
			e.release()
			return
		}
		wire, e.begun = e.state.model.AppendHeader(wire), true
	}
	size := e.state.model.EncodeFrame((*core.Wire)(e.buf.wire[len(wire):]), &e.buf.plain, n, e.frozen, last)
	wire = wire[:len(wire)+size]
	e.pending = copy(e.buf.plain[:], e.buf.plain[n:e.pending])
	if n, e.err = e.w.Write(wire); e.err == nil && n < len(wire) {
		e.err = io.ErrShortWrite
	}
	if e.err != nil || e.pending == 0 {
		e.release()
	}
}

func (e *Encoder) borrow() {
	if e.buf == nil {
		e.buf = bufferPool.Get().(*frameBuffers)
	}
}

func (e *Encoder) release() {
	if e.buf != nil {
		bufferPool.Put(e.buf)
	}
	e.buf, e.pending = nil, 0
}
