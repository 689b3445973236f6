package session

import (
	"bytes"
	"io"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/internal/sessioncode"
)

// plan says how a response gets its own copy of a node's state.
type plan struct {
	node   *node
	from   *node             // the nearest ancestor whose state is at hand
	source sessioncode.State // that state; nil for the initial one
	role   int               // in which it is held
	work   int64             // to decode from there to node
	size   int64             // expected of the state

	inPlace bool // the response takes the head itself
	keep    int  // the role in which node's state stays behind; -1 for none

	// Recycled memory for the response's state and for the one that stays. Either may be nil.
	own, spare sessioncode.State
}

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

func (s *session) plan(n *node, learn bool) plan {
	p := plan{node: n, size: max(s.stateSize, freshStateSize)}
	if p.from, p.role = s.source(n); p.from == nil {
		return p
	}
	if p.role >= 0 {
		p.source = s.slots[p.role].state
	}
	p.work = n.path.work - p.from.path.work
	p.keep = s.roleFor(n, learn)
	if p.work == 0 && p.role != head && p.keep != nextBase {
		p.keep = -1 // it is held already
	}
	p.inPlace = p.role == head && (p.work > 0 || learn && p.keep < 0)
	return p
}

// roleFor decides whether n's state is worth keeping as well as using.
func (s *session) roleFor(n *node, learn bool) int {
	if s.slots[nextBase].node == nil && (s.baseless() || s.outgrown(n, longLog)) {
		return nextBase
	}
	if !learn {
		if s.slots[head].node == n {
			return -1
		}
		return checkpoint // the client will name n again
	}
	if n.named || n.depth < s.forkUntil {
		return checkpoint
	}
	if c := s.slots[checkpoint].node; s.forks >= habitualForks && (c == nil || n.path.work-c.path.work > maxLag) {
		return checkpoint
	}
	return -1
}

// reserve gets the memory and the allowance of work for p, dropping the state
// that would stay behind if there is no room for it.
func (s *Store) reserve(r *Response, sess *session, p *plan) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.touch(sess)
	unearned := p.work - sess.credit
	if unearned > 0 && !s.mayRebuild(sess, r.label) {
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
		s.chargeRebuild(r, sess, p.work)
	}
	return nil
}

// mayRebuild reports whether a session and an address have any allowance of work left.
func (s *Store) mayRebuild(sess *session, label string) bool {
	if sess != nil && sess.limiter != nil && sess.limiter.Tokens() <= 0 {
		return false
	}
	a := s.addrs[label]
	return a == nil || a.limiter == nil || a.limiter.Tokens() > 0
}

func (s *Store) chargeRebuild(r *Response, sess *session, work int64) {
	s.counts.Rebuilds++
	s.counts.RebuiltBytes += work
	if sess.displaced {
		sess.displaced = false
		spend(s.churn, work)
	}
	earned := min(work, sess.credit)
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
	sess.depth, sess.stateSize = n.depth, int64(r.state.Size())
	if r.learn {
		sess.follow(n)
	}
	sess.shorten(n)
	return true
}

// follow notes that a child of n is under way, and drops a checkpoint that the
// client has shown no need of.
func (s *session) follow(n *node) {
	switch {
	case n.named:
		if n.depth >= s.forkUntil {
			s.forks++
		}
		s.forkUntil = max(s.forkUntil, n.depth+grace)
	case n.depth >= s.forkUntil && s.forks < habitualForks && s.slots[checkpoint].node != n:
		s.release(checkpoint)
	}
	n.named = true
}

// outgrown reports whether the log that leads to n is past limit, or lacks n's message.
func (s *session) outgrown(n *node, limit extent) bool {
	return n.path.minus(s.root.path).exceeds(limit) || n.wire == nil && n != s.root
}

// shorten keeps the log that leads to n within its bounds.
func (s *session) shorten(n *node) {
	if next := s.slots[nextBase].node; next != nil &&
		(s.outgrown(n, maxLog) || s.baseless() || n.depth >= next.depth+grace) {
		if n.descends(next) {
			s.rebase(nextBase)
		} else {
			s.release(nextBase)
		}
	}
	if s.outgrown(n, maxLog) {
		s.cut(n)
	}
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
