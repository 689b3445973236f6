package session

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// Store holds the sessions of one server. It is safe for concurrent use and needs no closing.
type Store struct {
	config  Config
	shares  shares
	initial sync.Map // *sessioncode.Code to its initial state, for copying

	// overdrawn is set while responses in flight have grown past all that could be freed.
	overdrawn atomic.Bool

	mu sync.Mutex
	books
	sessions       map[key]*session
	addrs          map[string]*address
	heaviest       *address
	strangerFlight int64
	pool           pool
	churn          *rate.Limiter
	sweeping       bool
	counts         Stats
}

// New returns an empty Store.
func New(config Config) *Store {
	config.Memory = cmp.Or(config.Memory, DefaultMemory)
	config.TTL = cmp.Or(config.TTL, DefaultTTL)
	return &Store{
		config:   config,
		shares:   divide(config.Memory),
		sessions: map[key]*session{},
		addrs:    map[string]*address{},
		churn:    perCore(churnRate, churnBurst),
	}
}

// errUnknown means that an offered state cannot be had.
var errUnknown = errors.New("session: unknown state")

// Begin starts a response that will be written to w. Nothing is written before
// the Response's first Write, Flush or Close. An offer that is unknown, expired
// or another owner's gets a fresh session. The error is ErrFull or ErrBusy.
func (s *Store) Begin(ctx context.Context, req Request, w io.Writer) (*Response, error) {
	r := &Response{
		store: s,
		ctx:   ctx,
		code:  cmp.Or(req.Code, sessioncode.Default),
		label: addrLabel(req.Addr),
		learn: req.Learn,
		sink:  sink{w: w},
	}
	err := errUnknown
	if req.ID != "" {
		if sess, _ := s.find(keyOf(req.ID, req.Owner)); sess == nil {
			s.EndID(ctx, req.ID)
		} else if r.code.Name == "b" && sess.code == sessioncode.Default {
			r.code = sess.code
		}
		err = s.resume(r, keyOf(req.ID, req.Owner), req.Name)
		if errors.Is(err, errUnknown) {
			s.count(&s.counts.Misses)
		}
	}
	if errors.Is(err, errUnknown) {
		r.code = cmp.Or(req.Code, sessioncode.Default)
		if err = s.start(r, req.Owner); r.sess != nil {
			r.sess.id = keyOf(r.Base, "")
			if req.Identified {
				r.sess.owner = keyOf("", req.Owner)
			}
		}
	}
	if err != nil {
		s.count(&s.counts.Declined)
		return nil, err
	}
	if r.Code = r.code; req.Seal && r.sess != nil {
		r.Key = r.sess.seal[:]
	}
	r.open()
	return r, nil
}

// start prepares r to be encoded against the initial state. The session that it
// begins enters the Store only if the response is completed.
func (s *Store) start(r *Response, owner string) error {
	s.mu.Lock()
	err := s.board(r, nil, nil, freshStateSize, false)
	if err == nil {
		r.state = s.pool.get(r.code, freshStateSize)
		s.enforce()
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	r.state = s.copyState(r.code, r.state, nil)
	if r.learn {
		r.Base, r.Child = randomText(negotiate.IDLength), randomText(negotiate.NameLength)
		r.sess = newSession(keyOf(r.Base, owner), r.code)
	}
	return nil
}

// board admits r and charges it for a state of the given size, which inPlace
// says the session is handing over. It needs the Store's lock.
func (s *Store) board(r *Response, sess *session, parent *node, size int64, inPlace bool) error {
	if r.code != sessioncode.Default && r.code.Name != "b" {
		size = int64(r.code.MaxSize) // only the default code can be stopped from growing
	}
	size += responseOverhead
	// Making room may drop the address's last session, and its books with it.
	if err := s.admit(sess, s.address(r.label), size, r.learn, inPlace); err != nil {
		s.review(s.address(r.label))
		return err
	}
	r.sess, r.parent, r.addr = sess, parent, s.address(r.label)
	s.chargeFlight(r, size)
	s.counts.InFlight++
	if sess != nil {
		sess.inFlight++
	}
	return nil
}

// alight takes r off the books. It needs the Store's lock.
func (s *Store) alight(r *Response) {
	if r.state != nil {
		s.pool.put(r.code, r.state)
		s.scheduleSweep()
	}
	s.chargeFlight(r, 0)
	s.counts.InFlight--
	if r.parent != nil {
		r.sess.inFlight--
	}
	r.state, r.sess, r.parent, r.addr = nil, nil, nil, nil
	s.enforce()
}

// copyState copies src, or for nil the initial state, into dst or, for nil, a new state.
func (s *Store) copyState(code *sessioncode.Code, dst, src sessioncode.State) sessioncode.State {
	if dst == nil {
		dst = code.New()
	}
	if src == nil {
		initial, ok := s.initial.Load(code)
		if !ok {
			initial, _ = s.initial.LoadOrStore(code, code.New())
		}
		src = initial.(sessioncode.State)
	}
	dst.CopyFrom(src)
	return dst
}

// find returns the session with that key, unless it has expired.
func (s *Store) find(k key) (sess *session, cursor int64) {
	s.mu.Lock()
	sess = s.sessions[k]
	if sess == nil {
		s.mu.Unlock()
		return nil, 0
	}
	cursor = sess.cursor
	expired := time.Since(sess.used) >= s.ttl(sess.class)
	s.mu.Unlock()
	if expired {
		s.remove(sess)
		s.count(&s.counts.Expired)
		return nil, 0
	}
	return sess, cursor
}

func (s *Store) remove(sess *session) {
	sess.mu.Lock()
	defer sess.mu.Unlock()
	s.discard(sess)
}

// discard drops a session whose lock is held.
func (s *Store) discard(sess *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop(sess)
	s.enforce()
}

func (s *Store) count(counter *int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*counter++
}

// End deletes a session, if it is that owner's, here and on the servers that share it.
func (s *Store) End(ctx context.Context, id, owner string) {
	if id == "" {
		return
	}
	k := keyOf(id, owner)
	sess, _ := s.find(k)
	if sess != nil {
		s.remove(sess)
	}
	s.publishEnd(ctx, k, sess != nil)
}

// EndID deletes a session, whoever owns it.
func (s *Store) EndID(ctx context.Context, id string) {
	k := keyOf(id, "")
	s.endAll(ctx, func(sess *session) bool { return sess.id == k })
}

// EndOwner deletes all sessions of an identified owner.
func (s *Store) EndOwner(ctx context.Context, owner string) {
	k := keyOf("", owner)
	s.endAll(ctx, func(sess *session) bool { return sess.owner == k })
}

func (s *Store) endAll(ctx context.Context, match func(*session) bool) {
	var found []*session
	s.mu.Lock()
	for _, sess := range s.sessions {
		if match(sess) {
			found = append(found, sess)
		}
	}
	s.mu.Unlock()
	for _, sess := range found {
		s.remove(sess)
		s.publishEnd(ctx, sess.key, true)
	}
}

// Sleep puts every session that is not in use to sleep, as a minute without
// requests would. It is for measuring and testing.
func (s *Store) Sleep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sleepOlder(0)
	s.enforce()
	s.pool.shrink(0)
}

// Stats returns the current figures.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.counts
	stats.Budget, stats.Bytes = s.config.Memory, s.total()+s.pool.bytes
	stats.New, stats.NewBytes = s.lists[classNew].Len(), s.bytes[classNew]
	stats.Active, stats.ActiveBytes = s.lists[classActive].Len(), s.bytes[classActive]
	stats.Idle, stats.IdleBytes = s.lists[classIdle].Len(), s.bytes[classIdle]
	return stats
}
