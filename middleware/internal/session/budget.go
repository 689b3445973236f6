package session

import (
	"time"
	"weak"

	"github.com/densehttp/dense/encoding"
)

// This file decides who gets memory and who gives it up. All of it needs the
// Store's lock.

// admit makes room for a response that will hold need bytes, or declines it.
// sess is nil if the response continues no session.
func (s *Store) admit(sess *session, a *address, need int64, learn, inPlace bool) error {
	// Each share allows one response, however large.
	exceeds := func(held, share int64) bool { return held > 0 && held+need > share }
	switch {
	case exceeds(a.flight, s.shares.addrFlight),
		sess != nil && (sess.inFlight >= maxInFlight || exceeds(sess.flight, s.shares.sessionFlight)):
		return ErrBusy
	case exceeds(s.flight, s.shares.flight):
		return ErrFull
	case inPlace:
		return nil // its state is on the books already
	case sess == nil:
		if exceeds(s.strangerFlight, s.shares.strangerFlight) ||
			!learn && exceeds(s.strangerFlight, s.shares.passingFlight) ||
			learn && !s.roomForNewcomer(a) {
			return ErrFull
		}
		// Newcomers stop displacing others well before returning clients must.
		return s.makeRoom(a, s.shares.entry-need, churnBurst/2, 0)
	}
	limit := s.shares.entry
	if sess.class == classActive {
		limit = s.shares.live
	}
	return s.makeRoom(a, limit-need, 0, sess.bytes)
}

// makeRoom brings the total down to limit, by means that cost others little. It
// displaces active sessions only while more than reserve of the allowance for
// churn is left: past that, waking them again would cost more than it saves.
// own is what the asking session holds.
func (s *Store) makeRoom(a *address, limit int64, reserve float64, own int64) error {
	for s.total() > limit {
		if s.dropCheap() {
			continue
		}
		if hog := s.hog(); hog != nil && hog.total() > 2*a.total() && s.displace(hog.oldest(classActive, 0)) {
			continue
		}
		from := &s.books
		if a == s.hog() {
			from = &a.books
		}
		if s.churn.Tokens() > reserve && s.displace(from.oldest(classActive, restAfter)) {
			continue
		}
		// However small the budget, one session at a time can go on.
		if s.flight == 0 && s.bytes[classActive] <= own {
			return nil
		}
		return ErrFull
	}
	return nil
}

// roomForNewcomer reports whether one more session can start, at a, without
// costing a client that is likely to return its own.
func (s *Store) roomForNewcomer(a *address) bool {
	return s.shrinkClass(classIdle, s.shares.idleFull, staleAfter, a) &&
		s.shrinkClass(classNew, s.shares.newMax/8*7, newGrace, a)
}

// shrinkClass tries to bring a class down to limit for the sake of a, by
// dropping sessions that have been unused for age, or that crowd the others out.
func (s *Store) shrinkClass(c class, limit int64, age time.Duration, a *address) bool {
	for s.bytes[c] > limit {
		var victim *session
		if crowd := s.crowd(c); crowd != nil && crowd != a {
			victim = crowd.oldest(c, 0)
		} else {
			victim = s.victim(c, age)
		}
		if !s.evict(victim) {
			return false
		}
	}
	return true
}

// hog returns the address that holds the most, if that is more than its share.
func (s *Store) hog() *address {
	if s.heaviest != nil && s.heaviest.total() > s.shares.hog {
		return s.heaviest
	}
	return nil
}

// dropCheap drops one session that is unlikely to be missed.
func (s *Store) dropCheap() bool {
	return s.bytes[classNew] > s.shares.newMin && s.evict(s.victim(classNew, newGrace)) ||
		s.evict(s.oldest(classIdle, staleAfter))
}

// victim locks and returns the session of a class that should go first, or nil.
// If one address holds most of the class, no other is touched.
func (s *Store) victim(c class, age time.Duration) *session {
	if crowd := s.crowd(c); crowd != nil {
		return crowd.oldest(c, age)
	}
	return s.oldest(c, age)
}

// crowd returns the address that holds over half of a class, or nil.
func (s *Store) crowd(c class) *address {
	if s.heaviest != nil && s.heaviest.bytes[c] > s.bytes[c]/2 {
		return s.heaviest
	}
	return nil
}

// evict drops and unlocks a session. It reports whether there was one.
func (s *Store) evict(sess *session) bool {
	if sess == nil {
		return false
	}
	defer sess.mu.Unlock()
	s.drop(sess)
	s.counts.Evicted++
	return true
}

// displace puts a session to sleep early, and unlocks it. It reports whether there was one.
func (s *Store) displace(sess *session) bool {
	if sess == nil {
		return false
	}
	sess.displaced = true
	s.putToSleep(sess)
	return true
}

func (s *Store) putToSleep(sess *session) {
	defer sess.mu.Unlock()
	sess.sleep(sess.depth)
	sess.credit, sess.forks, sess.lateness = 0, 0, 0
	s.book(sess, classIdle)
}

// enforce restores the limits after growth that could not be declined.
func (s *Store) enforce() {
	for s.total() > s.shares.live {
		if !s.dropCheap() && !s.displace(s.victim(classActive, 0)) && !s.displace(s.oldest(classActive, 0)) {
			break
		}
	}
	for s.bytes[classNew] > s.shares.newMax && s.lists[classNew].Len() > 1 && s.evict(s.victim(classNew, 0)) {
	}
	for s.bytes[classIdle] > s.shares.idleMax && s.evict(s.victim(classIdle, 0)) {
	}
	s.pool.shrink(min(s.shares.pool, s.shares.live-s.total()))
	// There is always room for one state of full size.
	s.overdrawn.Store(s.total() > s.shares.live+max(s.shares.live/8, encoding.MaxStateSize))
}

// scheduleSweep arms the timer. It holds the Store weakly, so that a Store
// needs no closing.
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

// sweep applies the limits on age. It takes the lock.
func (s *Store) sweep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sleepOlder(min(sleepAfter, s.config.TTL))
	for _, c := range [...]class{classNew, classIdle} {
		for sess := s.oldest(c, s.ttl(c)); sess != nil; sess = s.oldest(c, s.ttl(c)) {
			s.drop(sess)
			sess.mu.Unlock()
			s.counts.Expired++
		}
	}
	s.enforce()
	s.pool.shrink(0)
	if s.sweeping = false; len(s.sessions) > 0 {
		s.scheduleSweep()
	}
}

func (s *Store) sleepOlder(age time.Duration) {
	for sess := s.oldest(classActive, age); sess != nil; sess = s.oldest(classActive, age) {
		s.putToSleep(sess)
	}
}

func (s *Store) ttl(c class) time.Duration {
	if c == classNew {
		return min(newTTL, s.config.TTL)
	}
	return s.config.TTL
}
