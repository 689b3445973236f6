package session

import (
	"context"
	"time"
	"weak"
)

// This file keeps the books of awake sessions, and decides when they rest.

const sweepEvery = 2 * time.Second

// pin returns the awake session with that id, which may be another owner's. If
// there is none it enters an empty one, for the caller to wake or begin.
func (s *Store) pin(who identity) *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	sess := s.awake[who.id]
	if sess == nil {
		sess = &session{identity: who, tree: tree{spares: &s.spares}}
		s.awake[who.id] = sess
		s.scheduleSweep()
	}
	s.pinAwake(sess)
	return sess
}

// pinAwake needs the Store's lock.
func (s *Store) pinAwake(sess *session) {
	if sess.pins++; sess.place != nil {
		s.unused.Remove(sess.place)
		sess.place = nil
	}
}

// unpin ends a use. A session that holds no whole state gains nothing by staying awake.
func (s *Store) unpin(sess *session) { s.settle(sess, false) }

// settle takes a pin away. If it is the last, the session rests, or waits to.
func (s *Store) settle(sess *session, tired bool) {
	sess.mu.Lock()
	defer sess.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if sess.pins == 1 && !sess.gone.Load() && (tired || sess.stateBytes() == 0) {
		s.mu.Unlock()
		s.rest(sess) // whoever pins it meanwhile will wake it again
		s.mu.Lock()
	}
	switch sess.pins--; {
	case sess.pins > 0:
		s.setCharge(sess, sess.size(), sess.Returned)
	case sess.gone.Load() || !sess.woken:
		s.dismiss(sess)
	default:
		sess.place, sess.since = s.unused.PushBack(sess), time.Now()
	}
}

// dismiss takes a session without pins off the books. It needs the Store's lock.
func (s *Store) dismiss(sess *session) {
	if sess.place != nil {
		s.unused.Remove(sess.place)
	}
	if sess.gone.Load() {
		sess.releaseAll()
		s.deleteResting(sess.id) // it may have packed a state since it ended
	}
	s.setCharge(sess, 0, false)
	delete(s.awake, sess.id)
}

// book follows a change in what a session holds. It needs the session's lock.
func (s *Store) book(sess *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setCharge(sess, sess.size(), sess.Returned)
}

func (s *Store) setCharge(sess *session, size int64, active bool) {
	s.cache.Charge(size - sess.charged)
	s.awakeBytes += size - sess.charged
	if active && !sess.counted {
		s.counts.Active++
	} else if !active && sess.counted {
		s.counts.Active--
	}
	sess.charged, sess.counted = size, active
}

// restIf puts the session that has been unused longest to rest, if there is one
// and due, which runs under the Store's lock, agrees. It reports whether it did.
func (s *Store) restIf(due func(*session) bool) bool {
	s.mu.Lock()
	oldest := s.unused.Front()
	if oldest == nil || !due(oldest.Value.(*session)) {
		s.mu.Unlock()
		return false
	}
	sess := oldest.Value.(*session)
	s.pinAwake(sess)
	// It is as good as gone from the heap, so that no other goroutine rests another in its place.
	s.leaving += sess.charged
	leaving := sess.charged
	s.mu.Unlock()
	s.settle(sess, true)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.leaving -= leaving
	return true
}

// reclaim frees some working memory that is not in use, and reports whether there was any.
func (s *Store) reclaim() bool {
	return s.dropSpares() || s.restIf(func(*session) bool { return true })
}

// trim keeps awake sessions to their share, after a response. The latest stays
// until somebody needs its room, so that a lone client never waits for packing.
func (s *Store) trim() {
	crowded := func(*session) bool {
		held := s.cache.Stats()
		return held.Working > s.cache.MostWorking() && len(s.awake) > 1 ||
			s.unused.Len() > 1 && s.awakeBytes-s.leaving+s.flights[party{}] > awakeShare(held.Budget, held.Values)
	}
	for s.restIf(crowded) {
	}
}

// scheduleSweep arms the timer. It holds the Store weakly, so that a Store needs
// no closing. It needs the Store's lock.
func (s *Store) scheduleSweep() {
	if s.sweeping {
		return
	}
	s.sweeping = true
	ref := weak.Make(s)
	time.AfterFunc(sweepEvery, func() {
		if s := ref.Value(); s != nil {
			s.sweep()
		}
	})
}

// sweep puts unused sessions to rest, and keeps up with logouts.
func (s *Store) sweep() {
	for s.restIf(func(sess *session) bool { return time.Since(sess.since) >= min(restAfter, s.config.TTL) }) {
	}
	s.dropSpares()
	resting := false
	if s.config.Shared != nil {
		s.retryLogouts(context.Background())
		s.followLogouts(context.Background())
		stats := s.Stats()
		resting = stats.New+stats.Idle > 0
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sweeping = false; resting || len(s.awake)+s.counts.InFlight > 0 || len(s.logouts.owed) > 0 {
		s.scheduleSweep()
	}
}
