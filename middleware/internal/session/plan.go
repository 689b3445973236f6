package session

import "github.com/densehttp/dense/internal/sessioncode"

// This file decides which of a session's states are worth holding. All of it
// needs the session's lock.

// plan says how a response gets its own copy of a node's state.
type plan struct {
	node   *node
	from   *node             // the nearest ancestor whose state is at hand
	source sessioncode.State // that state; nil for the initial one
	role   int               // in which it is held
	work   int64             // to decode from there to node
	size   int64             // expected of the state

	behind  int  // generations by which the checkpoint has overtaken node; 0 unless the request is late
	inPlace bool // the response takes the head itself
	keep    int  // the role in which node's state stays behind; -1 for none

	// Recycled memory for the response's state and for the one that stays. Either may be nil.
	own, spare sessioncode.State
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
	if c := s.slots[checkpoint].node; c != nil && n.named && n.depth < c.depth {
		p.behind, p.keep = c.depth-n.depth, -1
		// The latest requests leave their state for the next as late.
		if s.slots[late].node == nil || 2*p.behind >= s.lateness {
			p.keep = late
		}
	} else {
		p.keep = s.roleFor(n, learn)
	}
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

// follow notes that a child of n is under way, and drops checkpoints that the
// client has shown no need of.
func (s *session) follow(n *node) {
	switch {
	case n.named:
		if n.depth >= s.forkUntil {
			s.forks++
		}
		s.forkUntil = max(s.forkUntil, n.depth+grace)
	case n.depth >= s.forkUntil:
		if n.depth >= s.forkUntil+2*s.lateness {
			s.release(late)
		}
		if s.forks < habitualForks && s.slots[checkpoint].node != n {
			s.release(checkpoint)
		}
	}
	n.named = true
}

// outgrown reports whether the log that leads to n is past limit, or lacks n's message.
func (s *session) outgrown(n *node, limit extent) bool {
	return n.path.minus(s.root.path).exceeds(limit) || n.wire == nil && n != s.root
}

// shorten keeps the log that leads to n within its bounds.
func (s *session) shorten(n *node) {
	if next := s.slots[nextBase].node; next != nil && n.depth >= next.depth &&
		(s.outgrown(n, maxLog) || s.baseless() || n.depth >= next.depth+grace+2*s.lateness) {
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
