package session

import (
	"errors"
	"io"

	"github.com/densehttp/dense/middleware/internal/cache"
)

// This file moves sessions to the cache and back. All of it needs the session's lock.

// errStranger means that an id was offered by another than its owner.
var errStranger = errors.New("session: another owner's")

// rest puts a session in the cache in its cheapest form, and empties it.
func (s *Store) rest(sess *session) {
	left := s.ttl(sess) - sess.unused()
	if sess.exists() && left > 0 {
		s.checkParcels(sess)
		if held := sess.keepsake(); held.node != nil && s.worthPacking(sess, held) {
			s.pack(sess, recent, held)
		}
	}
	s.mu.Lock()
	s.setCharge(sess, 0, false) // which makes room for the log
	s.mu.Unlock()
	switch {
	case !sess.exists():
	case left <= 0:
		s.deleteResting(sess.id)
		s.count(&s.counts.Expired)
	default:
		entry := cache.Entry{Kind: cache.Newcomer, Group: cache.Group(sess.owner), Source: sess.source, TTL: left}
		if sess.Returned {
			entry.Kind = cache.Log
		}
		if !s.cache.Put(restingKey(sess.id, logPlace), sess.marshal(), entry) {
			s.deleteResting(sess.id)
			s.count(&s.counts.Evicted)
		}
	}
	sess.releaseAll()
	sess.tree, sess.facts, sess.borrowed, sess.woken = tree{spares: sess.spares}, facts{}, 0, false
}

// keepsake returns the whole state that the next request is likeliest to need:
// the newest, or if the client sends parallel requests, their common parent.
func (t *tree) keepsake() slot {
	newest, parent := t.slots[head], t.slots[checkpoint]
	if newest.node == nil || newest.node.parent == parent.node && newest.node.wire != nil {
		return parent
	}
	return newest
}

// worthPacking decides between a state's two resting forms.
func (s *Store) worthPacking(sess *session, held slot) bool {
	size, from := int64(held.state.Size()), sess.nearest(held.node, false).node
	switch {
	case from == nil:
		return true // nothing else leads to it
	case held.node.path.work-from.path.work <= size/packRatio:
		return false
	case sess.packed[recent].node != nil:
		return true // it has its place
	}
	// If clients that come equally often pushed each other out, none would ever
	// find its state, and all would pay for packing.
	return s.cache.Displaces(cache.State, size/2, sess.source)/2 > sess.pace
}

// checkParcels forgets the packed states that the cache has dropped, and deletes
// those that the tree has. The others count as used.
func (s *Store) checkParcels(sess *session) {
	for role, p := range sess.packed {
		if k := restingKey(sess.id, p.place); p.node == nil {
			s.cache.Delete(k)
		} else if !s.cache.Has(k) {
			sess.packed[role].node = nil
		}
	}
}

// wake takes a session out of the cache, unless that has been tried. If it is
// not there, sess goes on not existing.
func (s *Store) wake(sess *session) error {
	if sess.woken {
		return nil
	}
	k := restingKey(sess.id, logPlace)
	stored, size, ok := s.cache.Open(k)
	if !ok {
		if s.cache.Has(k) {
			return ErrBusy // it is on a disk that is too slow
		}
		sess.woken = true
		return nil
	}
	defer stored.Close()
	if !s.cache.Reserve(size) {
		return ErrFull
	}
	defer s.cache.Release(size)
	data := make([]byte, size)
	_, _ = io.ReadFull(stored, data) // it reads from memory
	s.cache.Delete(k)
	sess.woken = true
	err := sess.unmarshal(data)
	s.book(sess)
	return err
}
