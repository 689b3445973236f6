package session

import (
	"bytes"
	"context"
	"time"
)

// This file follows sessions through the shared store. Its methods take a pinned
// session whose lock is not held.

const (
	// sharedLogBytes is how much of a session's log the shared store keeps.
	sharedLogBytes = 2 << 20
	// readCost is how many bytes of rebuild work one byte counts as, if it was
	// read from the shared store to no purpose.
	readCost = 4
)

// read and append count their failures.
func (s *Store) read(ctx context.Context, log string, from int64) ([][]byte, int64, error) {
	records, next, err := s.config.Shared.Read(ctx, log, from)
	if err != nil {
		s.count(&s.counts.SharedErrors)
	}
	return records, next, err
}

func (s *Store) append(ctx context.Context, log string, record []byte, keep int, ttl time.Duration) (int64, error) {
	number, err := s.config.Shared.Append(ctx, log, record, keep, ttl)
	if err != nil {
		s.count(&s.counts.SharedErrors)
	}
	return number, err
}

// news is what a session's shared log holds that this server had not seen.
type news struct {
	records []record
	size    int64
	next    int64
	ended   bool
	lost    bool // the log is absent, or was begun again
}

// readLog ends the session here if its log says so.
func (s *Store) readLog(ctx context.Context, sess *session, cursor int64) (n news, err error) {
	from := cursor
	if cursor == 1 {
		from = 0 // a lost log that only a logout has begun again is as long
	}
	stored, next, err := s.read(ctx, sess.key.String(), from)
	n.next, n.lost = next, next == 0 || next < cursor
	for _, b := range stored {
		n.size += int64(len(b))
		switch rec, err := parseRecord(sess.key, b); {
		case err != nil:
			s.count(&s.counts.SharedErrors)
		case rec.end:
			n.ended = true
		default:
			n.records = append(n.records, rec)
		}
	}
	if n.ended {
		s.forget(sess.id)
		// An earlier release leaves the pointer, and a response may have followed the mark.
		if cursor > 0 || len(stored) > 1 {
			_ = s.erase(ctx, sess.id, sess.key) // the mark is there in any case
		}
	}
	return n, err
}

// catchUp adds to a session what other servers have published. It asks even when
// the offered state is known here, to learn whether the session has ended.
func (s *Store) catchUp(r *Response, req *Request, sess *session) error {
	sess.mu.Lock()
	known, cursor := sess.exists(), sess.Cursor
	sess.mu.Unlock()
	switch {
	case known:
	case s.owes(sess.identity):
		return errUnknown
	case !s.mayWork(r.source, false):
		return ErrBusy
	default:
		cursor = 0
	}
	n, err := s.readLog(r.ctx, sess, cursor)
	if err != nil || n.ended {
		return nil //nolint:nilerr // what this server knows may be enough
	}

	sess.mu.Lock()
	if sess.root == nil {
		sess.begin(nil)
	}
	sess.ingest(n.records, req)
	sess.Cursor = n.next
	found := sess.nodes[req.Name] != nil && sess.exists()
	sess.Returned = sess.Returned || found
	due, born := s.listingDue(sess), sess.ListedUntil == 0
	s.book(sess)
	sess.mu.Unlock()

	if !known && !found {
		s.spend(r.source, readCost*n.size, false)
	}
	if !known || n.lost || due {
		listed, err := s.consult(r.ctx, sess, known)
		if err != nil {
			return err
		}
		// Two servers may be the first to list a session. The earlier one's seal holds.
		if found && (due || !listed) && s.list(r.ctx, sess) > 0 && born && !listed {
			_, err = s.consult(r.ctx, sess, false)
		}
		return err
	}
	return nil
}

// ingest adds the records that are new and whose parents are known. Each earns
// its decoding, since another server has done as much work to encode it.
func (s *session) ingest(records []record, req *Request) {
	for _, rec := range records {
		parent := s.nodes[rec.parent]
		if parent != nil && s.code == nil {
			s.code = req.codeFor(rec.code)
		}
		if parent == nil || s.nodes[rec.name] != nil || s.code == nil || rec.code != s.code.Name || s.logBytes > maxTreeBytes {
			continue
		}
		s.add(parent, rec.name, bytes.Clone(rec.wire), rec.work)
		s.earn(rec.work)
	}
}

// publish appends a message to the session's shared log.
func (s *Store) publish(ctx context.Context, sess *session, rec record) {
	ttl := s.config.TTL
	if rec.parent == "" {
		ttl = min(ttl, newTTL)
	}
	number, err := s.append(ctx, sess.key.String(), rec.marshal(sess.key), sharedLogBytes, ttl)
	if err != nil {
		return
	}
	sess.mu.Lock()
	cursor := sess.Cursor
	if number == cursor {
		sess.Cursor++ // no need to read it back
	}
	sess.mu.Unlock()
	if number != cursor {
		// What came between may be a logout, which this message must not outlast.
		_, _ = s.readLog(ctx, sess, cursor) // the next request reads it again
	}
}
