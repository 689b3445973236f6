package session

import (
	"slices"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
)

// Limits that the external tests check.
const (
	MaxInFlight  = maxInFlight
	MaxLeaves    = maxLeaves
	MaxTreeBytes = maxTreeBytes
	MaxRebuild   = maxRebuild
	MessageWork  = messageWork
	Grace        = grace
	Roles        = roles
	RestAfter    = restAfter
	SleepAfter   = sleepAfter
	StaleAfter   = staleAfter
	NewGrace     = newGrace
	NewTTL       = newTTL
	SweepEvery   = sweepEvery
)

// Audit checks the books and every tree against what is really held. Nothing
// may be using the Store, though responses may be open.
func (s *Store) Audit(tb testing.TB) {
	tb.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	states := map[sessioncode.State]bool{}
	hold := func(state sessioncode.State) {
		if states[state] {
			tb.Errorf("one state is held twice")
		}
		states[state] = true
	}
	for _, p := range s.pool.states {
		hold(p.state)
	}
	var held, byAddr, listed int64
	for _, sess := range s.sessions {
		sess.audit(tb)
		held += sess.size()
		if s.addrs[sess.addr.label] != sess.addr {
			tb.Errorf("a session's address is off the books")
		}
		for _, slot := range sess.slots {
			if slot.state != nil {
				hold(slot.state)
			}
		}
	}
	for _, a := range s.addrs {
		if byAddr += a.total(); a.total() <= 0 {
			tb.Errorf("address %q is kept with %d bytes", a.label, a.total())
		}
	}
	for c := range classes {
		listed += int64(s.lists[c].Len())
	}
	if s.total() != held+s.flight || s.total() != byAddr || listed != int64(len(s.sessions)) {
		tb.Errorf("books say %d bytes in %d sessions; held are %d+%d in %d, and by address %d",
			s.total(), listed, held, s.flight, len(s.sessions), byAddr)
	}
	if s.counts.InFlight == 0 && (s.flight != 0 || s.strangerFlight != 0) {
		tb.Errorf("nothing is in flight, but %d and %d bytes are charged", s.flight, s.strangerFlight)
	}
}

func (t *tree) audit(tb testing.TB) {
	tb.Helper()
	children := map[*node]int32{}
	var logBytes int64
	for _, n := range t.nodes {
		logBytes += n.size()
		if n != t.root {
			if children[n.parent]++; n.parent == nil || !t.has(n.parent) {
				tb.Fatalf("node at depth %d has lost its parent", n.depth)
			}
		}
	}
	leaves := 0
	for _, n := range t.nodes {
		if n.children != children[n] {
			tb.Errorf("node at depth %d counts %d children and has %d", n.depth, n.children, children[n])
		}
		if n.children == 0 && n != t.root {
			if leaves++; !slices.Contains(t.leaves, n) {
				tb.Errorf("leaf at depth %d is not listed", n.depth)
			}
		}
	}
	if logBytes != t.logBytes || leaves != len(t.leaves) {
		tb.Errorf("tree counts %d bytes and %d leaves, and has %d and %d", t.logBytes, len(t.leaves), logBytes, leaves)
	}
	for role, held := range t.slots {
		if (held.node == nil) != (held.state == nil) || held.node != nil && !t.has(held.node) {
			tb.Errorf("slot %d holds a state of no node", role)
		}
	}
}
