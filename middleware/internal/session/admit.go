package session

import (
	"runtime"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/middleware/internal/cache"
)

// This file shares out working memory and rebuild work.

// party is somebody whose responses in flight are added up.
type party struct {
	kind   int
	source cache.Source // for oneAddress
	id     key          // for oneSession
}

const (
	everybody = iota
	oneAddress
	oneSession
	newcomers // responses that begin a session
	passersBy // those that have none, which may be endless streams
)

// awaitTurn lets one pinned session for each core rebuild a state. More would be
// no sooner done, and each would hold its state meanwhile, in memory that has room
// for five packed ones. With a disk that is no loss, and a turn could be spent
// waiting for a file. It must not be called under a session's lock, for which
// somebody who has a turn may be waiting.
func (s *Store) awaitTurn(sess *session) (done func()) {
	sess.mu.Lock()
	resting := sess.exists() && sess.stateBytes() == 0
	sess.mu.Unlock()
	if !resting || s.cache.HasDisk() {
		return func() {}
	}
	s.rebuilds <- struct{}{}
	s.trim()
	return func() { <-s.rebuilds }
}

// board admits r and charges it size bytes, of which handed are in the cache's
// books already, as a state that its session hands over.
func (s *Store) board(r *Response, with party, size, handed int64) error {
	parties := [...]party{{}, {kind: oneAddress, source: r.source}, with}
	s.mu.Lock()
	for _, p := range parties {
		if held := s.flights[p]; held > 0 && held+size > s.cache.MostWorking()/8*flightEighths[p.kind] {
			s.mu.Unlock()
			if p.kind == oneAddress || p.kind == oneSession {
				return ErrBusy
			}
			return ErrFull
		}
	}
	r.parties = parties
	s.scheduleSweep() // for the spare that it will leave
	s.setFlight(r, size)
	// However small the budget, one session at a time can go on.
	alone := s.counts.InFlight == 1
	s.mu.Unlock()

	switch {
	case s.cache.Reserve(size - handed):
	case alone && s.idle():
		s.cache.Charge(size - handed)
	default:
		s.mu.Lock()
		defer s.mu.Unlock()
		s.setFlight(r, 0)
		return ErrFull
	}
	return nil
}

// idle reports whether next to nothing but one session holds working memory.
func (s *Store) idle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.awake) <= 1 && s.cache.Stats().Working-s.awakeBytes <= s.cache.MostWorking()/4
}

// setFlight changes what r holds in the Store's books. It needs the Store's lock.
func (s *Store) setFlight(r *Response, size int64) {
	for _, p := range r.parties {
		if s.flights[p] += size - r.charged; s.flights[p] == 0 {
			delete(s.flights, p)
		}
	}
	if r.charged == 0 {
		s.counts.InFlight++
	} else if size == 0 {
		s.counts.InFlight--
	}
	r.charged = size
}

// grow charges for growth, which cannot be declined. It reports whether there is room for more.
func (s *Store) grow(r *Response, size int64) bool {
	s.mu.Lock()
	excess := s.cache.Charge(size - r.charged)
	s.setFlight(r, size)
	slack := s.cache.MostWorking() / 4
	if s.counts.InFlight == 1 {
		slack = max(slack, encoding.MaxStateSize) // there is always room for one state of full size
	}
	s.mu.Unlock()
	for excess > 0 && s.reclaim() {
		excess = s.cache.Charge(0)
	}
	return excess <= slack
}

// alight takes r off the books, if it is on them.
func (s *Store) alight(r *Response) {
	if r.charged == 0 {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cache.Release(r.charged)
	s.setFlight(r, 0)
}

// allowance is the rebuild work that sessions have not earned. One address may
// have half of it. Addresses share limiters by hash, so that none needs forgetting.
type allowance struct {
	server    *rate.Limiter
	addresses *[1024]*rate.Limiter
}

func newAllowance() allowance {
	server := rate.NewLimiter(rebuildRate*rate.Limit(runtime.GOMAXPROCS(0)), int(2*maxRebuild))
	return allowance{server, new([1024]*rate.Limiter)}
}

// limiters returns an address's limiter and, if wanted, the server's. It needs the Store's lock.
func (a allowance) limiters(source cache.Source, server bool) []*rate.Limiter {
	address := &a.addresses[uint64(source)%uint64(len(a.addresses))]
	if *address == nil {
		*address = rate.NewLimiter(a.server.Limit()/2, a.server.Burst()/2)
	}
	if server {
		return []*rate.Limiter{*address, a.server}
	}
	return []*rate.Limiter{*address}
}

// mayWork reports whether an address has any allowance left, and the server too if that is set.
func (s *Store) mayWork(source cache.Source, server bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !slices.ContainsFunc(s.allowance.limiters(source, server), func(l *rate.Limiter) bool { return l.Tokens() <= 0 })
}

// spend takes work even if that leaves a debt, so that large rebuilds are not
// starved by small ones.
func (s *Store) spend(source cache.Source, work int64, server bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.allowance.limiters(source, server) {
		l.ReserveN(time.Now(), int(min(work, int64(l.Burst()))))
	}
}
