package session

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
)

var errFinished = errors.New("session: the response has ended")

// growthStep is how much is encoded between two looks at the state's size.
const growthStep = 64 << 10

// Response encodes one body. It must end in Close or Abort, and is not safe
// for concurrent use.
type Response struct {
	// Base is the offered name, a new session's id, or empty for the initial
	// state and no session. Child is empty if the response is not learned.
	Base, Child string
	// Code is the code that the body is in.
	Code *sessioncode.Code
	// Key is the session's 16 random bytes, if Request.Seal is set and there is a session.
	Key []byte

	store   *Store
	ctx     context.Context //nolint:containedctx // Close has the signature of io.Closer
	source  cache.Source
	learn   bool
	sess    *session // pinned, if the response is learned
	parent  *node    // nil unless a session is continued
	parties [3]party // on whose account it is in flight
	charged int64
	state   sessioncode.State
	encoder sessioncode.Writer // nil once the response has ended
	sink    sink
	work    int64
	closed  bool
}

// sink passes the message on, keeps a copy for the log, and holds back its end.
type sink struct {
	w       io.Writer
	buf     []byte
	logging bool // buf holds all of the message so far
	holding bool // what is written goes only to buf
}

func (k *sink) Write(p []byte) (int, error) {
	if k.logging || k.holding {
		k.buf = append(k.buf, p...)
	}
	if k.holding {
		return len(p), nil
	}
	return k.w.Write(p)
}

func (r *Response) open() {
	r.work = messageWork
	r.sink.logging = r.learn
	r.encoder = r.state.NewWriter(&r.sink)
}

// sizeWith is what r is charged with a state of that size.
func (r *Response) sizeWith(state int64) int64 {
	if r.Code != sessioncode.Default && r.Code != sessioncode.Blank {
		state = int64(r.Code.MaxSize) // a published code cannot be stopped from growing
	}
	return max(state, freshStateSize) + int64(cap(r.sink.buf)) + responseOverhead
}

func (r *Response) loggable() bool {
	return r.sink.logging && !extent{int64(len(r.sink.buf)), r.work}.exceeds(stride)
}

// account follows the growth of the state and of the logged message.
func (r *Response) account() {
	if r.sink.logging && !r.loggable() {
		r.sink.logging, r.sink.buf = false, nil
	}
	size := r.sizeWith(int64(r.state.Size()))
	if size != r.charged && !r.store.grow(r, size) && r.work > growthStep {
		r.freeze()
	}
}

// freeze stops r's memory from growing. Its status has gone out, so it cannot be
// declined; the rest of the body goes uncompressed.
func (r *Response) freeze() {
	r.sink.logging, r.sink.buf = false, nil
	if encoder, ok := r.encoder.(interface{ Freeze() }); ok {
		encoder.Freeze()
	}
}

// Write adds p to the body.
func (r *Response) Write(p []byte) (int, error) {
	if r.encoder == nil {
		return 0, errFinished
	}
	written := 0
	for written < len(p) {
		n, err := r.encoder.Write(p[written:min(len(p), written+growthStep)])
		written += n
		r.work += int64(n)
		if err != nil {
			return written, err
		}
		r.account()
	}
	return written, nil
}

// Flush writes out all that is pending.
func (r *Response) Flush() error {
	if r.encoder == nil {
		return errFinished
	}
	err := r.encoder.Flush()
	r.account()
	return err
}

// Close ends the message. Child is available to later requests, on every
// server, before the last bytes go out, since the client may name it at once.
func (r *Response) Close() error {
	if r.closed {
		return nil
	}
	if r.encoder == nil {
		return errFinished
	}
	r.sink.holding = true
	sent := len(r.sink.buf)
	if err := r.encoder.Close(); err != nil {
		r.Abort()
		return err
	}
	tail := r.sink.buf[sent:]
	if r.learn {
		r.commit()
	}
	r.end()
	r.closed = true
	_, err := r.sink.w.Write(tail)
	r.store.trim()
	return err
}

// Abort leaves the message unfinished and learns nothing. After Close it does nothing.
func (r *Response) Abort() {
	if r.encoder != nil {
		r.end()
		r.store.trim()
	}
}

// end lets go of all that r holds.
func (r *Response) end() {
	r.store.alight(r)
	r.store.spares.put(r.Code, r.state)
	if r.sess != nil {
		r.store.unpin(r.sess)
	}
	r.encoder, r.sink.buf, r.state, r.sess, r.parent = nil, nil, nil, nil, nil
}

// commit adds the child to its session, and publishes it.
func (r *Response) commit() {
	rec := record{code: r.Code.Name, name: r.Child, work: r.work}
	if r.loggable() {
		rec.wire = bytes.Clone(r.sink.buf) // without the room to grow
	}
	if r.parent != nil {
		rec.parent = r.parent.name
	}
	if r.attach(rec) && rec.wire != nil && r.store.config.Shared != nil {
		r.store.publish(r.ctx, r.sess, rec)
	}
}

// attach hands r's state and message to the session. It reports whether the
// session was still there to take them.
func (r *Response) attach(rec record) bool {
	sess, first := r.sess, r.parent == nil
	sess.mu.Lock()
	defer sess.mu.Unlock()
	parent := cmp.Or(r.parent, sess.root)
	// Most clients never come back, so a first response keeps no state, and
	// begins a session only if it could be logged.
	if sess.gone.Load() || !sess.has(parent) || sess.nodes[rec.name] != nil || first && rec.wire == nil {
		return false
	}
	n := sess.add(parent, rec.name, rec.wire, rec.work)
	sess.earn(rec.work)
	sess.Used = time.Now().UnixNano()
	if first {
		r.store.count(&r.store.counts.Created)
	} else if sess.leads(n) {
		sess.StateSize = int64(r.state.Size())
		sess.hold(head, slot{n, r.state})
		r.state = nil
	}
	r.store.alight(r)
	r.store.book(sess)
	return true
}
