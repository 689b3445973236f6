package session

import (
	"slices"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
)

// Limits that the external tests check.
const (
	MaxLeaves     = maxLeaves
	MessageWork   = messageWork
	Grace         = grace
	Roles         = roles
	RestAfter     = restAfter
	NewGrace      = newGrace
	ReturnedGrace = returnedGrace
	NewTTL        = newTTL
	SweepEvery    = sweepEvery
)

var MaxTreeBytes, MaxRebuild = int(maxTreeBytes), maxRebuild

// DropStates leaves the unused sessions that are awake nothing but their logs.
func (s *Store) DropStates() {
	for e := s.unused.Front(); e != nil; e = e.Next() {
		sess := e.Value.(*session)
		sess.releaseAll()
		s.deleteResting(sess.id)
		s.book(sess)
	}
}

// Audit checks the books and every awake tree against what is really held.
// Nothing may be using the Store, though responses may be open.
func (s *Store) Audit(tb testing.TB) {
	tb.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	states := map[sessioncode.State]bool{}
	for _, spare := range s.spares.states {
		states[spare.state] = true
	}
	var held int64
	var unused, active, pins int
	for _, sess := range s.awake {
		if held, pins = held+sess.charged, pins+sess.pins; sess.pins == 0 {
			unused++
		}
		if sess.counted {
			active++
		}
		if sess.root == nil {
			continue
		}
		if sess.audit(tb); sess.exists() && sess.charged != sess.size() {
			tb.Errorf("a session of %d bytes is charged %d", sess.size(), sess.charged)
		}
		for _, slot := range sess.slots {
			if slot.state != nil && states[slot.state] {
				tb.Errorf("one state is held twice")
			}
			states[slot.state] = true
		}
	}
	if held != s.awakeBytes || unused != s.unused.Len() || active != s.counts.Active || pins > s.counts.InFlight {
		tb.Errorf("books say %d bytes, %d unused, %d active, %d in flight; there are %d, %d, %d, and %d pins",
			s.awakeBytes, s.unused.Len(), s.counts.Active, s.counts.InFlight, held, unused, active, pins)
	}
	if s.counts.InFlight == 0 && len(s.flights) != 0 {
		tb.Errorf("nothing is in flight, but %v is charged", s.flights)
	}
	stats, values := s.cache.Stats(), 0
	for _, kind := range stats.Kinds {
		values += kind.Count
	}
	// The index takes under a kibibyte a value, and each transfer a buffer.
	held += s.spares.bytes
	for range cap(s.benches) {
		b := <-s.benches
		held += b.size()
		s.benches <- b
	}
	if index := stats.Working - held - s.flights[party{}]; index < 0 || stats.Disk == 0 && index > int64(values)<<10 {
		tb.Errorf("%d bytes of working memory are left for an index of %d values", index, values)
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
	for role, p := range t.packed {
		if p.node != nil && !t.has(p.node) || p.place == t.packed[(role+1)%parcels].place {
			tb.Errorf("parcel %d is of no node, or in another's place", role)
		}
	}
}
