package session

import "github.com/densehttp/dense/internal/sessioncode"

// This file decides which of an awake session's states are worth holding. All of
// it needs the session's lock.

const noRole = -1

// plan says how a response gets its own copy of a node's state.
type plan struct {
	node    *node
	from    origin
	work    int64 // to decode from there to node
	inPlace bool  // the response takes the whole state that it starts from
	keep    int   // the role in which node's state stays behind, or noRole
}

func (s *session) plan(n *node, learn bool) plan {
	p := plan{node: n, from: s.nearest(n, true), keep: noRole}
	if p.from.node == nil {
		return p
	}
	p.work = n.path.work - p.from.node.path.work
	fromHead := p.from.slot == &s.slots[head]
	switch c := s.slots[checkpoint].node; {
	case p.work == 0 && p.from.slot != nil && (!fromHead || !learn):
		// It is held, and will be named again.
	case c != nil && n.named && n.depth < c.depth:
		// The latest of the late requests leave their state for the next.
		behind := c.depth - n.depth
		if s.slots[late].node == nil || 2*behind >= s.lateness {
			p.keep = late
		}
		s.lateness = max(behind, s.lateness*15/16)
	case c != nil || n.named || !learn:
		// A client that has named one state twice is likely to do so again.
		p.keep = checkpoint
	}
	p.inPlace = fromHead && (p.work > 0 || learn && p.keep == noRole)
	return p
}

// outgrown reports whether the log that leads to n is past limit, or lacks n's message.
func (t *tree) outgrown(n *node, limit extent) bool {
	return n.path.minus(t.root.path).exceeds(limit) || n.wire == nil && n != t.root
}

// shorten keeps the log that leads to n, whose state is given, within its bounds.
func (s *Store) shorten(sess *session, n *node, state sessioncode.State) {
	overlong := func() bool { return sess.outgrown(n, stride.times(2)) }
	if next := sess.packed[nextBase].node; next != nil && n.depth >= next.depth &&
		(overlong() || n.depth >= next.depth+grace+2*sess.lateness) {
		if n.descends(next) {
			sess.rebase()
		}
		sess.packed[nextBase].node = nil
		s.checkParcels(sess)
	}
	if sess.packed[nextBase].node == nil && sess.outgrown(n, stride) && !n.named {
		s.pack(sess, nextBase, slot{n, state})
	}
	if overlong() {
		if sess.packed[nextBase].node == n {
			sess.rebase()
		}
		sess.cut(n)
		s.checkParcels(sess)
	}
}

// rebase starts the log from nextBase.
func (t *tree) rebase() {
	t.cut(t.packed[nextBase].node)
	t.packed[base], t.packed[nextBase] = t.packed[nextBase], t.packed[base]
}
