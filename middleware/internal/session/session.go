package session

import (
	"container/list"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"sync"
	"sync/atomic"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/negotiate"
)

// key is a hash of a session's id, of its owner or of both. Neither is kept, so
// neither can leak.
type key [16]byte

// keyOf names a session's shared log. An id offered by another owner finds nothing there.
func keyOf(id, owner string) key {
	var buf [256]byte
	input := binary.AppendUvarint(buf[:0], uint64(len(id)))
	sum := sha256.Sum256(append(append(input, id...), owner...))
	return key(sum[:])
}

// No session has an empty id, so these are no session's key.
func idKey(id string) key       { return keyOf("", "id\x00"+id) }
func ownerKey(owner string) key { return keyOf("", "owner\x00"+owner) }

func (k key) String() string { return hex.EncodeToString(k[:]) }

// identity says whose a session is.
type identity struct {
	id, key key
	owner   key // zero unless the owner is identified
}

func identify(id string, req *Request) identity {
	who := identity{id: idKey(id), key: keyOf(id, req.Owner)}
	if req.Identified {
		who.owner = ownerKey(req.Owner)
	}
	return who
}

// randomText returns the first n base64url characters of 128 random bits.
func randomText(n int) string {
	var random [16]byte
	var text [negotiate.IDLength]byte
	_, _ = rand.Read(random[:]) // it cannot fail
	base64.RawURLEncoding.Encode(text[:], random[:])
	return string(text[:n])
}

// session is one client's tree while it is awake.
type session struct {
	identity
	gone atomic.Bool // it has ended, and goes with its last pin

	mu    sync.Mutex
	woken bool // the cache has been asked for it
	tree
	facts
	borrowed int64         // the size of the resting form, into which messages point
	lateness int           // by how many generations late requests have lately been behind
	pace     time.Duration // between its last two requests
	source   cache.Source

	// Under the Store's lock.
	pins    int
	place   *list.Element // among the unused, if it has no pins
	since   time.Time     // when it became unused
	charged int64
	counted bool // as active
}

// facts are what a session keeps through a rest, beside its tree. Times are Unix nanoseconds.
type facts struct {
	Seal        [16]byte
	Returned    bool  // its client has come back
	Born, Used  int64 // when this server first and last had a request for it
	Depth       int64 // of the state that the client last moved to
	StateSize   int64 // of the newest state, to estimate the next
	Credit      int64 // rebuild work that it has earned
	Cursor      int64 // the first record of the shared log that it has not seen
	ListedUntil int64 // when the shared store's pointers to it expire
}

// begin makes s a session that has learned nothing.
func (s *session) begin(code *sessioncode.Code) {
	now := time.Now().UnixNano()
	s.tree, s.facts = newTree(s.spares), facts{Born: now, Used: now}
	s.code = code
	_, _ = rand.Read(s.Seal[:]) // it cannot fail
}

// exists is false for an offer of an unknown id, and until a first response is complete.
func (s *session) exists() bool { return s.root != nil && (len(s.nodes) > 1 || s.root.depth > 0) }

func (s *session) size() int64 { return sessionOverhead + s.borrowed + s.logBytes + s.stateBytes() }

func (s *session) unused() time.Duration { return time.Since(time.Unix(0, s.Used)) }

// earn lets a session be rebuilt by as much decoding as there was encoding.
func (s *session) earn(work int64) { s.Credit = min(s.Credit+work, stride.work) }

// leads reports whether the client is likelier to name n, just added, than the
// present head. Among siblings, clients adopt the first to finish.
func (s *session) leads(n *node) bool {
	old := s.slots[head].node
	if old != nil && old.wire != nil && n.wire == nil {
		return true // only one of them can be rebuilt
	}
	return old == nil || old.depth < n.depth || int64(n.depth) > s.Depth && old.parent != n.parent
}

// freshName returns a name that no state in the session has.
func (s *session) freshName() string {
	for {
		if name := randomText(negotiate.NameLength); s.nodes[name] == nil {
			return name
		}
	}
}
