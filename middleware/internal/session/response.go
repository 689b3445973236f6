package session

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/densehttp/dense/internal/sessioncode"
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
	code    *sessioncode.Code
	label   string
	learn   bool
	sess    *session // nil if there is none
	parent  *node    // nil unless a session is continued
	addr    *address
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

// size is what r should be charged now.
func (r *Response) size() int64 {
	size := r.code.MaxSize
	if r.code == sessioncode.Default || r.code.Name == "b" {
		size = max(r.state.Size(), freshStateSize)
	}
	return int64(size+cap(r.sink.buf)) + responseOverhead
}

func (r *Response) loggable() bool {
	return r.sink.logging && !extent{int64(len(r.sink.buf)), r.work}.exceeds(maxMessage)
}

// account follows the growth of the state and of the logged message.
func (r *Response) account() {
	if r.sink.logging && !r.loggable() {
		r.sink.logging, r.sink.buf = false, nil
	}
	size := r.size()
	if size == r.charged {
		return
	}
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	r.store.chargeFlight(r, size)
	r.store.enforce()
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
		if r.work > growthStep && r.store.overdrawn.Load() {
			r.freeze()
		}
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
	} else {
		r.Abort()
	}
	r.encoder, r.sink.buf, r.closed = nil, nil, true
	_, err := r.sink.w.Write(tail)
	return err
}

// Abort leaves the message unfinished and learns nothing. After Close it does nothing.
func (r *Response) Abort() {
	if r.encoder == nil {
		return
	}
	r.encoder, r.sink.buf = nil, nil
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	r.store.alight(r)
}

// commit adds the child to its session, and publishes it.
func (r *Response) commit() {
	rec := record{code: r.code.Name, name: r.Child, work: r.work}
	if r.loggable() {
		if rec.wire = r.sink.buf; cap(rec.wire) > len(rec.wire)+len(rec.wire)/8 {
			rec.wire = bytes.Clone(rec.wire) // it may be kept for an hour
		}
	}
	if r.parent != nil {
		rec.parent = r.parent.name
	}
	sess := r.sess
	if r.attach(rec) && rec.wire != nil {
		r.store.publish(r.ctx, sess, rec)
	}
}

// attach ends r by handing its state and message to the session. It reports
// whether the session was still there to take them.
func (r *Response) attach(rec record) bool {
	s, sess, parent := r.store, r.sess, r.parent
	sess.mu.Lock()
	defer sess.mu.Unlock()
	first := parent == nil
	if first {
		parent = sess.root
	}
	// Most clients never come back, so a first response keeps no state, and
	// begins a session only if it could be logged.
	ok := sess.has(parent) && sess.nodes[rec.name] == nil && (!first || rec.wire != nil)
	if ok {
		n := sess.add(parent, rec.name, rec.wire, rec.work)
		sess.earn(rec.work)
		if !first && sess.leads(n) {
			sess.stateSize = int64(r.state.Size())
			sess.hold(head, slot{n, r.state})
			r.state = nil
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case ok && first:
		s.enter(sess, r.label, classNew)
		s.counts.Created++
	case ok:
		s.book(sess, classActive)
		s.touch(sess)
	}
	s.alight(r)
	return ok
}
