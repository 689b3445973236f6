package client

import (
	"container/list"
	"crypto/sha256"
	"net/http"
	"strings"
	"sync"
)

// sessionOverhead is charged for each session besides its states, which bounds
// the number of sessions even for a code whose states start small.
const sessionOverhead = 4 << 10

// key tells sessions apart as a server does, so that one Transport can serve
// several sets of credentials without mixing their text or losing their sessions.
type key struct {
	origin
	credentials [sha256.Size]byte
}

type origin struct{ scheme, address, host string }

func keyOf(req *http.Request) (k key) {
	if req.URL == nil {
		return k // Base reports that
	}
	k.scheme = strings.ToLower(req.URL.Scheme)
	k.address = normalHost(k.scheme, req.URL.Host)
	if k.host = normalHost(k.scheme, req.Host); k.host == "" {
		k.host = k.address
	}
	if values := req.Header["Authorization"]; len(values) > 0 {
		k.credentials = sha256.Sum256([]byte(strings.Join(values, "\n")))
	}
	return k
}

func normalHost(scheme, host string) string {
	defaultPort := ":80"
	if scheme == "https" {
		defaultPort = ":443"
	}
	return strings.TrimSuffix(strings.ToLower(host), defaultPort)
}

// session is what the client holds for one key. It is in sessions.byKey while
// it has a head or claims. Once removed it stays so, and late responses to it
// are not learned.
type session struct {
	key     key
	head    *node // the state to offer; nil if there is none yet
	claims  int
	removed bool
	place   *list.Element // in sessions.recent, while there is a head
	size    int64         // what is charged for it
}

// sessions holds a Transport's sessions under its budget. The zero value is empty.
type sessions struct {
	mu     sync.Mutex
	byKey  map[key]*session
	recent list.List // of *session, the latest used in front
	size   int64
}

// claim begins a request on k's session.
func (s *sessions) claim(k key, code string, budget int64) *claim {
	s.mu.Lock()
	defer s.mu.Unlock()
	sess := s.byKey[k]
	if sess == nil {
		if s.byKey == nil {
			s.byKey = map[key]*session{}
		}
		sess = &session{key: k}
		s.byKey[k] = sess
	}
	sess.claims++
	c := &claim{sessions: s, session: sess, budget: budget, base: sess.head}
	c.offer.Code = code
	if c.base != nil {
		c.base.users++
		c.offer.ID, c.offer.State = c.base.id, c.base.name
		s.recent.MoveToFront(sess.place)
	}
	return c
}

// end deletes k's session.
func (s *sessions) end(k key) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sess := s.byKey[k]; sess != nil {
		s.remove(sess)
	}
}

func (s *sessions) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sess := range s.byKey {
		s.remove(sess)
	}
}

// The methods below need s.mu held.

// advance makes child the session's head, and then keeps to the budget.
func (s *sessions) advance(sess *session, child *node, budget int64) {
	if parent := sess.head; parent != nil && parent.users == 1 && child.step != nil {
		child.spare, parent.state = parent.state, nil
		if child.size()+sessionOverhead > budget {
			child.spare, parent.state = nil, child.spare
		}
	}
	s.dropHead(sess)
	child.users = 1
	sess.head, sess.size = child, child.size()+sessionOverhead
	s.size += sess.size
	sess.place = s.recent.PushFront(sess)
	if sess.size > budget {
		s.remove(sess) // rather than all the others first
	}
	for s.size > budget {
		s.remove(s.recent.Back().Value.(*session))
	}
}

func (s *sessions) dropHead(sess *session) {
	if sess.head == nil {
		return
	}
	s.recent.Remove(sess.place)
	s.size -= sess.size
	letGo(sess.head)
	sess.head, sess.place, sess.size = nil, nil, 0
}

func (s *sessions) remove(sess *session) {
	if !sess.removed {
		s.dropHead(sess)
		delete(s.byKey, sess.key)
		sess.removed = true
	}
}

// letGo ends one use of n, and recycles its memory after the last.
func letGo(n *node) {
	if n.users--; n.users == 0 {
		recycle(n.code, n.state)
		recycle(n.code, n.spare)
		n.state, n.spare = nil, nil
	}
}
