package session

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
)

// errLost means that a packed state is no longer there.
var errLost = errors.New("session: a packed state is lost")

// resume prepares r to be encoded against the offered state.
func (s *Store) resume(r *Response, req *Request) error {
	who := identify(req.ID, req)
	sess := s.pin(who)
	err := errStranger
	if sess.key == who.key {
		err = s.find(r, req, sess)
	}
	if err == nil {
		err = s.prepare(r, req, sess)
	}
	if errors.Is(err, errStranger) {
		s.EndID(r.ctx, req.ID)
		err = errUnknown
	}
	if err == nil && r.learn {
		r.sess = sess
	} else {
		s.unpin(sess) // a stream may last for hours, and has no more need of it
	}
	return err
}

// find brings a pinned session's tree up to date, from the cache and from other servers.
func (s *Store) find(r *Response, req *Request, sess *session) error {
	sess.mu.Lock()
	err := s.wake(sess)
	if sess.exists() && sess.unused() >= s.ttl(sess) {
		// Another server may have had requests for it since.
		sess.releaseAll()
		sess.begin(nil)
		s.deleteResting(sess.id)
		s.count(&s.counts.Expired)
	}
	sess.mu.Unlock()
	if err != nil || s.config.Shared == nil || sess.gone.Load() {
		return err
	}
	return s.catchUp(r, req, sess)
}

// prepare gives r the offered state of a pinned session.
func (s *Store) prepare(r *Response, req *Request, sess *session) error {
	defer s.awaitTurn(sess)()
	sess.mu.Lock()
	defer sess.mu.Unlock()
	n := sess.nodes[req.Name]
	if sess.gone.Load() || n == nil || req.Name == "" || sess.code == nil || req.codeFor(sess.code.Name) == nil {
		return errUnknown
	}
	defer s.book(sess)
	r.Code, sess.source = sess.code, r.source
	sess.pace, sess.Used, sess.Returned = sess.unused(), time.Now().UnixNano(), true
	err := errLost
	for errors.Is(err, errLost) {
		err = s.carryOut(r, sess, sess.plan(n, r.learn))
	}
	if err != nil {
		return err
	}
	if !n.named || int64(n.depth) > sess.Depth {
		sess.Depth, sess.StateSize = int64(n.depth), int64(r.state.Size())
	}
	s.shorten(sess, n, r.state)
	if r.Base = n.name; r.learn {
		r.parent, r.Child, n.named = n, sess.freshName(), true
	}
	if req.Seal {
		r.Key = slices.Clone(sess.Seal[:])
	}
	return nil
}

// carryOut gets the memory and the allowance of work for p, and gives r its state.
func (s *Store) carryOut(r *Response, sess *session, p plan) error {
	if p.from.node == nil {
		return errUnknown
	}
	var packed io.ReadCloser
	if parcel := p.from.parcel; parcel != nil {
		var ok bool
		k := restingKey(sess.id, parcel.place)
		if packed, _, ok = s.cache.Open(k); !ok && s.cache.Has(k) {
			return ErrBusy // it is on a disk that is too slow
		} else if !ok {
			parcel.node = nil
			return errLost
		}
		defer packed.Close()
	}
	if err := s.admit(r, sess, &p); err != nil {
		return err
	}
	switch {
	case p.inPlace:
		r.state, *p.from.slot = p.from.slot.state, slot{}
	case p.from.slot != nil:
		r.state = s.spares.copyOf(r.Code, p.from.slot.state)
	case packed == nil:
		r.state = s.spares.copyOf(r.Code, nil)
	default:
		if r.state = s.unpack(r.Code, p.from.node, packed); r.state == nil {
			s.alight(r)
			p.from.parcel.node = nil
			return errLost
		}
	}
	if !replay(r.state, p.from.node, p.node) {
		s.alight(r)
		r.state = nil
		sess.gone.Store(true)
		return errUnknown
	}
	switch size := int64(r.state.Size()); {
	case p.keep == noRole:
	case sess.slots[head].node == p.node:
		sess.hold(p.keep, sess.take(head))
	case sess.slots[p.keep].node != nil:
		sess.slots[p.keep].node = p.node
		sess.slots[p.keep].state.CopyFrom(r.state)
	case s.cache.Reserve(size):
		sess.hold(p.keep, slot{p.node, s.spares.copyOf(r.Code, r.state)})
		s.cache.Release(size) // the session is charged for it next
	}
	return nil
}

// admit boards r, and charges for the decoding that p needs.
func (s *Store) admit(r *Response, sess *session, p *plan) error {
	size, with := r.sizeWith(sess.StateSize), party{kind: oneSession, id: sess.id}
	board := func() error {
		if !p.inPlace {
			return s.board(r, with, size, 0)
		}
		handed := min(size, int64(p.from.slot.state.Size()))
		err := s.board(r, with, size, handed)
		if err == nil {
			s.mu.Lock()
			defer s.mu.Unlock()
			sess.charged, s.awakeBytes = sess.charged-handed, s.awakeBytes-handed
		}
		return err
	}
	// What takes less than packing would have is free.
	owed := max(0, p.work-sess.StateSize/packRatio)
	earned := min(owed, sess.Credit)
	if owed > earned && !s.mayWork(r.source, true) {
		return ErrBusy
	}
	err := board()
	if errors.Is(err, ErrFull) && r.learn && p.from.slot != nil && !p.inPlace {
		p.inPlace, p.keep = true, noRole // there is no room for two
		err = board()
	}
	if err != nil || p.work == 0 {
		return err
	}
	if sess.Credit -= earned; owed > earned {
		s.spend(r.source, owed-earned, true)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.Rebuilds++
	s.counts.RebuiltBytes += p.work
	return nil
}

// replay advances state from one node to a descendant, by decoding the messages between.
func replay(state sessioncode.State, from, to *node) bool {
	path := make([]*node, to.depth-from.depth)
	for n := to; n != from; n = n.parent {
		path[n.depth-from.depth-1] = n
	}
	for _, n := range path {
		limit := n.path.work - n.parent.path.work
		if _, err := io.Copy(io.Discard, state.NewReader(bytes.NewReader(n.wire), limit)); err != nil {
			return false
		}
	}
	return true
}
