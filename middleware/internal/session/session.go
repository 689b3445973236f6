package session

import (
	"container/list"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// key is a hash of a session's id and owner. Neither is kept, so neither can
// leak, and an id offered by another owner finds nothing.
type key [16]byte

func keyOf(id, owner string) key {
	var buf [256]byte
	input := binary.AppendUvarint(buf[:0], uint64(len(id)))
	sum := sha256.Sum256(append(append(input, id...), owner...))
	return key(sum[:])
}

// randomText returns the first n base64url characters of 128 random bits.
func randomText(n int) string {
	var random [16]byte
	var text [negotiate.IDLength]byte
	_, _ = rand.Read(random[:]) // it cannot fail
	base64.RawURLEncoding.Encode(text[:], random[:])
	return string(text[:n])
}

// class is a session's stage of life.
type class int

const (
	classNew    class = iota // its client has not come back yet
	classActive              // holds states
	classIdle                // holds its log, and the state that it starts from
	classes
)

// session is one client's tree, with what the Store needs to know about it.
type session struct {
	key  key
	code *sessioncode.Code

	id, owner key // hashes; owner is zero unless it is identified
	seal      [16]byte

	mu sync.Mutex
	tree
	depth     int           // of the state that the client last moved to
	forkUntil int           // the depth up to which more siblings are expected
	forks     int           // on how many occasions, since it woke, a state was named twice
	lateness  int           // by how many generations late requests have lately been behind
	stateSize int64         // of the newest state, to estimate the next
	credit    int64         // rebuild work that it has earned
	limiter   *rate.Limiter // rebuild work beyond that; nil until needed
	displaced bool          // it was put to sleep to make room

	// Written under both locks, so either will do for reading.
	class  class
	cursor int64 // the first record of the shared log that it has not seen
	gone   bool

	// Under the Store's lock.
	addr     *address
	places   [2]*list.Element // in the Store's books and in addr's; nil until first booked
	bytes    int64
	used     time.Time
	inFlight int   // responses
	flight   int64 // what they hold
}

func newSession(k key, code *sessioncode.Code) *session {
	s := &session{key: k, code: code, tree: newTree()}
	_, _ = rand.Read(s.seal[:]) // it cannot fail
	return s
}

func (s *session) size() int64 { return sessionOverhead + s.logBytes + s.stateBytes() }

func (s *session) earn(work int64) { s.credit = min(s.credit+work, maxCredit) }

// leads reports whether the client is likelier to name n, just added, than the
// present head. Among siblings, clients adopt the first to finish.
func (s *session) leads(n *node) bool {
	old := s.slots[head].node
	if old != nil && old.wire != nil && n.wire == nil {
		return true // only one of them can be rebuilt
	}
	return old == nil || old.depth < n.depth || n.depth > s.depth && old.parent != n.parent
}

// freshName returns a name that no state in the session has.
func (s *session) freshName() string {
	for {
		if name := randomText(negotiate.NameLength); s.nodes[name] == nil {
			return name
		}
	}
}
