package session

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/middleware/internal/cache"
)

// A logout deletes this server's copy of a session, and replaces its shared log
// with a mark. Other servers read that before any response. They also follow one
// log of all logouts, so as to delete their copies without being asked for them.

const (
	maxOwed = 4096 // logouts that wait for the shared store to work again
	// A logout of which the shared store knows nothing still leaves marks, as a
	// server may hold a session whose keys were lost. Anybody can make one up, so
	// there is a limit to those, a second and in a burst.
	blindRate, blindBurst = 20, 1000
	erasers               = 16 // sessions of one owner erased at once
)

var endedKey = keyOf("", "ended")

type logouts struct {
	owed   map[key]debt // under the Store's lock
	blind  *rate.Limiter
	cursor int64 // in the log of logouts
}

// debt is a logout that other servers have yet to be told of.
type debt struct {
	tell  func(context.Context) error
	about key // an id or an owner
	until time.Time
}

func newLogouts() logouts {
	return logouts{owed: map[key]debt{}, blind: rate.NewLimiter(blindRate, blindBurst)}
}

// End is EndID for a caller that can guess the owner. That also reaches a session
// that only servers of an earlier release have seen.
func (s *Store) End(ctx context.Context, id, owner string) {
	if id != "" {
		s.end(ctx, idKey(id), keyOf(id, owner))
	}
}

// EndID ends a session, whoever owns it, on every server.
func (s *Store) EndID(ctx context.Context, id string) {
	if id != "" {
		s.end(ctx, idKey(id))
	}
}

func (s *Store) end(ctx context.Context, id key, guesses ...key) {
	known := s.forget(id)
	if s.config.Shared == nil {
		return
	}
	s.tell(ctx, append([]key{id}, guesses...), func(ctx context.Context) error {
		notes, _, _, err := s.readNotes(ctx, idLog(id), id)
		if err != nil {
			return err
		}
		keys := slices.Clone(guesses)
		for _, n := range notes {
			if n.Kind == notePointer {
				if known = true; !slices.Contains(keys, n.Key) {
					keys = append(keys, n.Key)
				}
			}
		}
		worth := known || s.logouts.blind.Allow()
		if !worth && len(guesses) > 0 {
			_, next, err := s.read(ctx, guesses[0].String(), 0)
			worth = err != nil || next > 0
		}
		if !worth {
			return nil
		}
		return s.erase(ctx, id, keys...)
	})
}

// EndOwner ends all sessions of an identified owner, on every server.
func (s *Store) EndOwner(ctx context.Context, owner string) {
	k, now := ownerKey(owner), time.Now()
	s.mu.Lock()
	for _, sess := range s.awake {
		if sess.owner == k {
			s.forgetAwake(sess)
		}
	}
	s.cache.DeleteGroup(cache.Group(k))
	s.mu.Unlock()
	if s.config.Shared != nil {
		s.tell(ctx, []key{k}, func(ctx context.Context) error { return s.eraseOwner(ctx, k, now) })
	}
}

// forget deletes this server's copy of a session, and reports whether it had one.
func (s *Store) forget(id key) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	sess := s.awake[id]
	known := sess != nil || s.cache.Has(restingKey(id, logPlace))
	if s.deleteResting(id); sess != nil {
		s.forgetAwake(sess)
	}
	return known
}

// forgetAwake needs the Store's lock.
func (s *Store) forgetAwake(sess *session) {
	if sess.gone.Store(true); sess.pins == 0 {
		s.dismiss(sess)
	}
}

// erase replaces a session's shared logs with marks, which stay for as long as
// another server might hold a copy.
func (s *Store) erase(ctx context.Context, id key, keys ...key) error {
	errs := make([]error, len(keys)+1)
	var all sync.WaitGroup
	for i, k := range keys {
		all.Go(func() { _, errs[i] = s.append(ctx, k.String(), record{end: true}.marshal(k), 0, s.config.TTL) })
	}
	mark := note{Kind: noteEnd, ID: id}
	_, errs[len(keys)] = s.append(ctx, endedLog, mark.marshal(endedKey), endedLogBytes, s.config.TTL)
	all.Wait()
	if err := errors.Join(errs...); err != nil {
		return err // the pointer stays, for the next try
	}
	_, err := s.append(ctx, idLog(id), mark.marshal(id), 0, s.config.TTL)
	return err
}

func (s *Store) eraseOwner(ctx context.Context, owner key, when time.Time) error {
	notes, numbers, next, err := s.readNotes(ctx, ownerLog(owner), owner)
	if err != nil || next == 0 && !s.logouts.blind.Allow() {
		return err
	}
	var through int64
	for _, n := range notes {
		through = max(through, n.Through)
	}
	sessions := map[key]key{}
	for i, n := range notes {
		if n.Kind == notePointer && numbers[i] >= through {
			sessions[n.ID] = n.Key
		}
	}
	for batch := range slices.Chunk(slices.Collect(maps.Keys(sessions)), erasers) {
		errs := make([]error, len(batch))
		var all sync.WaitGroup
		for i, id := range batch {
			all.Go(func() { errs[i] = s.erase(ctx, id, sessions[id]) })
		}
		if all.Wait(); errors.Join(errs...) != nil {
			return errors.Join(errs...)
		}
	}
	mark := note{Kind: noteEnd, Through: next, Time: when.UnixNano()}
	_, err = s.append(ctx, ownerLog(owner), mark.marshal(owner), ownerLogBytes, 2*s.config.TTL)
	return err
}

// tell passes a logout on to the other servers, now or as soon as it can. The
// first key is the id or the owner, and the last tells this logout from others.
func (s *Store) tell(ctx context.Context, keys []key, tell func(context.Context) error) {
	if tell(context.WithoutCancel(ctx)) == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.logouts.owed) < maxOwed {
		s.logouts.owed[keys[len(keys)-1]] = debt{tell, keys[0], time.Now().Add(s.config.TTL)}
		s.scheduleSweep()
	}
}

// owes reports whether a session may be in the shared store only because its
// logout has not got there.
func (s *Store) owes(who identity) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.logouts.owed {
		if d.about == who.id || d.about == who.owner {
			return true
		}
	}
	return false
}

func (s *Store) retryLogouts(ctx context.Context) {
	s.mu.Lock()
	owed := maps.Clone(s.logouts.owed)
	s.mu.Unlock()
	for k, d := range owed {
		if time.Now().Before(d.until) && d.tell(ctx) != nil {
			return
		}
		s.mu.Lock()
		if s.logouts.owed[k].until.Equal(d.until) {
			delete(s.logouts.owed, k)
		}
		s.mu.Unlock()
	}
}

// followLogouts deletes the copies of sessions that have ended elsewhere. Only the sweep calls it.
func (s *Store) followLogouts(ctx context.Context) {
	from := max(0, s.logouts.cursor-1) // in case the log has expired, and grown as long again
	stored, next, err := s.config.Shared.Read(ctx, endedLog, from)
	if err != nil {
		return
	}
	s.logouts.cursor = next
	for _, b := range stored {
		if n, err := parseNote(endedKey, b); err == nil {
			s.forget(n.ID)
		}
	}
}
