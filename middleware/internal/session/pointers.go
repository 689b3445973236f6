package session

import (
	"context"
	"sync"
	"time"
)

// This file lets a server find a session in the shared store by its id or its
// owner alone, as a logout must.

// How many bytes of each log of notes the shared store keeps.
const (
	idLogBytes    = 1 << 10
	ownerLogBytes = 128 << 10 // some 800 notes
	endedLogBytes = 256 << 10
)

// The names of those logs. An owner's is a hash of credentials, which a store
// may disguise further.
const endedLog = "ended"

func idLog(id key) string       { return "id:" + id.String() }
func ownerLog(owner key) string { return "owner:" + owner.String() }

// readNotes returns the sound notes of a log. Each has at most the number that it is given.
func (s *Store) readNotes(ctx context.Context, log string, k key) (notes []note, numbers []int64, next int64, err error) {
	stored, next, err := s.read(ctx, log, 0)
	for i, b := range stored {
		if n, err := parseNote(k, b); err != nil {
			s.count(&s.counts.SharedErrors)
		} else {
			notes, numbers = append(notes, n), append(numbers, next-int64(len(stored)-i))
		}
	}
	return notes, numbers, next, err
}

// listingDue reports whether the pointers to a session might expire before it
// does. It needs the session's lock.
func (s *Store) listingDue(sess *session) bool {
	return time.Until(time.Unix(0, sess.ListedUntil)) < s.ttl(sess)/2*3
}

// list writes the pointers to a pinned session, and returns the number of that from its id.
func (s *Store) list(ctx context.Context, sess *session) int64 {
	sess.mu.Lock()
	seal, ttl, now := sess.Seal, 2*s.ttl(sess), time.Now()
	sess.mu.Unlock()
	var ownerErr error
	var both sync.WaitGroup
	if sess.owner != (key{}) {
		both.Go(func() {
			pointer := note{ID: sess.id, Key: sess.key}.marshal(sess.owner)
			_, ownerErr = s.append(ctx, ownerLog(sess.owner), pointer, ownerLogBytes, 2*s.config.TTL)
		})
	}
	pointer := note{ID: sess.id, Key: sess.key, Seal: seal}.marshal(sess.id)
	number, err := s.append(ctx, idLog(sess.id), pointer, idLogBytes, ttl)
	if both.Wait(); err == nil && ownerErr == nil {
		sess.mu.Lock()
		defer sess.mu.Unlock()
		sess.ListedUntil = now.Add(ttl).UnixNano()
	}
	return number
}

// consult reads what a session's own log cannot tell: its seal, whether the id is
// another owner's, and whether there was a logout that could not find that log.
// known says that this server held the session before.
func (s *Store) consult(ctx context.Context, sess *session, known bool) (listed bool, err error) {
	var byOwner []note
	var both sync.WaitGroup
	if known && sess.owner != (key{}) {
		both.Go(func() { byOwner, _, _, _ = s.readNotes(ctx, ownerLog(sess.owner), sess.owner) })
	}
	byID, _, _, _ := s.readNotes(ctx, idLog(sess.id), sess.id) // what this server knows must do
	both.Wait()

	sess.mu.Lock()
	ended := false
	for _, n := range byID {
		switch {
		case n.Kind == noteEnd:
			ended = true
		case n.Key != sess.key:
			err = errStranger
		case !listed:
			sess.Seal, listed = n.Seal, true
		}
	}
	for _, n := range byOwner {
		ended = ended || n.Kind == noteEnd && n.Time > sess.Born
	}
	held := sess.exists()
	sess.mu.Unlock()
	if !ended {
		return listed, err
	}
	if s.forget(sess.id); held {
		_ = s.erase(ctx, sess.id, sess.key) // the logout's own mark stays in any case
	}
	return false, errUnknown
}
