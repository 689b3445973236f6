package session

import (
	"bytes"
	"io"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/internal/sessioncode"
)

// resume prepares r to be encoded against a named state.
func (s *Store) resume(r *Response, k key, name string) error {
	sess, cursor := s.find(k)
	if s.config.Shared != nil {
		var err error
		if sess, err = s.catchUp(r, k, name, sess, cursor); err != nil {
			return err
		}
	}
	if sess == nil || sess.code != r.code || name == "" {
		return errUnknown
	}
	sess.mu.Lock()
	defer sess.mu.Unlock()
	n := sess.nodes[name]
	if sess.gone || n == nil {
		return errUnknown
	}
	p := sess.plan(n, r.learn)
	if p.from == nil {
		return errUnknown
	}
	if err := s.reserve(r, sess, &p); err != nil {
		return err
	}
	ok := s.carryOut(r, sess, &p)

	s.mu.Lock()
	defer s.mu.Unlock()
	if !ok {
		s.drop(sess)
		s.alight(r)
		return errUnknown
	}
	s.chargeFlight(r, r.size())
	s.book(sess, classActive)
	s.enforce()
	r.Base = name
	if r.learn {
		r.Child = sess.freshName()
	}
	return nil
}

// reserve gets the memory and the allowance of work for p, dropping the state
// that would stay behind if there is no room for it.
func (s *Store) reserve(r *Response, sess *session, p *plan) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.touch(sess)
	earned := min(p.work, sess.credit)
	var reserve float64
	if p.behind > 0 {
		// A late request's child leads nowhere, so it must not starve those that do.
		earned, reserve = min(p.work, sess.credit/2), lateReserve
		sess.lateness = max(p.behind, sess.lateness*15/16)
	}
	if p.work > earned && (sess.limiter != nil && sess.limiter.Tokens() <= reserve || !s.mayRebuild(r.label)) {
		return ErrBusy
	}
	err := s.board(r, sess, p.node, p.size, p.inPlace)
	if err != nil && r.learn && p.role == head && !p.inPlace {
		p.inPlace, p.keep = true, -1
		err = s.board(r, sess, p.node, p.size, true)
	}
	if err != nil {
		return err
	}
	if p.inPlace {
		p.own = sess.take(head).state
		s.book(sess, sess.class)
	} else {
		p.own = s.pool.get(r.code, p.size)
	}
	if p.keep >= 0 && (p.work > 0 || p.role != head) {
		if p.spare = sess.take(p.keep).state; p.spare == nil {
			if s.total()+p.size > s.shares.live {
				p.keep = -1
			} else {
				p.spare = s.pool.get(r.code, p.size)
			}
		}
	}
	if p.work > 0 {
		s.chargeRebuild(r, sess, p.work, earned)
	}
	return nil
}

// mayRebuild reports whether an address has any allowance of work left.
func (s *Store) mayRebuild(label string) bool {
	a := s.addrs[label]
	return a == nil || a.limiter == nil || a.limiter.Tokens() > 0
}

func (s *Store) chargeRebuild(r *Response, sess *session, work, earned int64) {
	s.counts.Rebuilds++
	s.counts.RebuiltBytes += work
	if sess.displaced {
		sess.displaced = false
		spend(s.churn, work)
	}
	sess.credit -= earned
	if work -= earned; work == 0 {
		return
	}
	if sess.limiter == nil {
		sess.limiter = rate.NewLimiter(sessionRate, sessionBurst)
	}
	spend(sess.limiter, work)
	r.addr.spend(work)
}

// carryOut gives r its state. It needs only the session's lock, and reports
// whether the log decoded.
func (s *Store) carryOut(r *Response, sess *session, p *plan) bool {
	n := p.node
	if r.state = p.own; !p.inPlace {
		r.state = s.copyState(r.code, p.own, p.source)
	}
	if !replay(r.state, p.from, n) {
		return false
	}
	switch {
	case p.keep < 0:
	case p.work == 0 && p.role == head:
		sess.hold(p.keep, sess.take(head))
	default:
		sess.hold(p.keep, slot{n, s.copyState(r.code, p.spare, r.state)})
	}
	if !n.named || n.depth > sess.depth {
		sess.depth, sess.stateSize = n.depth, int64(r.state.Size())
	}
	if r.learn {
		sess.follow(n)
	}
	sess.shorten(n)
	return true
}

// replay advances state from one node to a descendant, by decoding the messages between.
func replay(state sessioncode.State, from, to *node) bool {
	if from == to {
		return true
	}
	path := make([]*node, to.depth-from.depth)
	for n := to; n != from; n = n.parent {
		path[n.depth-from.depth-1] = n
	}
	var wire bytes.Reader
	for _, n := range path {
		wire.Reset(n.wire)
		limit := n.path.work - n.parent.path.work
		if _, err := io.Copy(io.Discard, state.NewReader(&wire, limit)); err != nil {
			return false
		}
	}
	return true
}
