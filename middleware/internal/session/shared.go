package session

import (
	"bytes"
	"context"
	"encoding/hex"
)

// readCost is how many bytes of rebuild work one byte counts as, if it was read
// from the shared store to no purpose.
const readCost = 4

func (k key) String() string { return hex.EncodeToString(k[:]) }

// catchUp adds to a session what other servers have published since cursor. If
// sess is nil it builds one from the log, provided that this leads to name.
//
// It asks even when name is known here, to learn whether the session has ended.
func (s *Store) catchUp(r *Response, k key, name string, sess *session, cursor int64) (*session, error) {
	if sess == nil && !s.mayLoad(r.label) {
		return nil, ErrBusy
	}
	stored, next, err := s.config.Shared.Read(r.ctx, k.String(), cursor)
	if err != nil {
		s.count(&s.counts.SharedErrors)
		return sess, nil //nolint:nilerr // what this server knows may be enough
	}
	if len(stored) == 0 && next == cursor {
		return sess, nil
	}
	records, size, ended := s.parseAll(k, stored)
	if ended {
		if sess, _ = s.find(k); sess != nil {
			s.remove(sess)
		}
		return nil, errUnknown
	}
	if sess == nil {
		loaded := newSession(k, r.code)
		loaded.ingest(records)
		loaded.cursor = next
		if sess = s.adopt(loaded, name, r.label, size); sess == nil {
			return nil, errUnknown
		}
	}

	sess.mu.Lock()
	defer sess.mu.Unlock()
	if sess.gone {
		return nil, errUnknown
	}
	sess.ingest(records)
	s.mu.Lock()
	defer s.mu.Unlock()
	sess.cursor = next
	s.book(sess, sess.class)
	s.enforce()
	return sess, nil
}

func (s *Store) mayLoad(label string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.mayRebuild(label)
}

// parseAll returns the sound records, and the size of all.
func (s *Store) parseAll(k key, stored [][]byte) (records []record, size int64, ended bool) {
	for _, b := range stored {
		size += int64(len(b))
		rec, err := parseRecord(k, b)
		switch {
		case err != nil:
			s.count(&s.counts.SharedErrors)
		case rec.end:
			return nil, size, true
		default:
			records = append(records, rec)
		}
	}
	return records, size, false
}

// adopt enters a session that was read from the shared store, if it is of use.
// It returns the session now under that key, which another request may have entered first.
func (s *Store) adopt(loaded *session, name, label string, size int64) *session {
	loaded.mu.Lock()
	defer loaded.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if sess := s.sessions[loaded.key]; sess != nil {
		return sess
	}
	if n := loaded.nodes[name]; n == nil || n.path.work > maxRebuild {
		a := s.address(label)
		a.spend(readCost * size)
		s.review(a)
		return nil
	}
	s.enter(loaded, label, classIdle)
	return loaded
}

// ingest adds the records that are new and whose parents are known. Each earns
// its decoding, since another server has done as much work to encode it.
func (s *session) ingest(records []record) {
	for _, rec := range records {
		parent := s.nodes[rec.parent]
		if parent == nil || s.nodes[rec.name] != nil || rec.code != s.code.Name || s.logBytes > maxTreeBytes {
			continue
		}
		s.add(parent, rec.name, bytes.Clone(rec.wire), rec.work)
		s.earn(rec.work)
	}
}

// publish appends a message to the session's shared log.
func (s *Store) publish(ctx context.Context, sess *session, rec record) {
	if s.config.Shared == nil {
		return
	}
	ttl := s.config.TTL
	if rec.parent == "" {
		ttl = s.ttl(classNew)
	}
	number, err := s.config.Shared.Append(ctx, sess.key.String(), rec.marshal(sess.key), sharedLogBytes, ttl)
	if err != nil {
		s.count(&s.counts.SharedErrors)
		return
	}
	sess.mu.Lock()
	defer sess.mu.Unlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if number == sess.cursor {
		sess.cursor++ // no need to read it back
	}
}

// publishEnd replaces a session's shared log with a mark, which stays for as
// long as another server might hold a copy. Anybody can ask to end a made-up
// session, so one that is not known here is looked for first.
func (s *Store) publishEnd(ctx context.Context, k key, known bool) {
	if s.config.Shared == nil {
		return
	}
	if !known {
		if _, next, err := s.config.Shared.Read(ctx, k.String(), 0); err == nil && next == 0 {
			return
		}
	}
	if _, err := s.config.Shared.Append(ctx, k.String(), record{end: true}.marshal(k), 0, s.config.TTL); err != nil {
		s.count(&s.counts.SharedErrors)
	}
}
