package session

import (
	"cmp"
	"container/list"
	"context"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/negotiate"
)

// Store holds the sessions of one server. It is safe for concurrent use and needs no closing.
type Store struct {
	config   Config
	cache    *cache.Cache
	spares   spares
	benches  chan bench    // bounds how many states are packed and unpacked at once
	rebuilds chan struct{} // see awaitTurn

	mu         sync.Mutex
	awake      map[key]*session // by id
	unused     list.List        // the awake that have no pins, oldest first
	awakeBytes int64
	leaving    int64           // the part of that which is being put to rest
	flights    map[party]int64 // bytes
	allowance  allowance
	logouts    logouts
	sweeping   bool
	counts     Stats
}

// New returns an empty Store.
func New(config Config) *Store {
	config.TTL = cmp.Or(config.TTL, DefaultTTL)
	if config.Cache == nil {
		config.Cache, _ = cache.New(cache.Config{Memory: config.Memory}) // only a folder can be at fault
	}
	s := &Store{
		config:    config,
		cache:     config.Cache,
		benches:   make(chan bench, min(int64(runtime.GOMAXPROCS(0)), 1+config.Cache.MostWorking()/benchShare)),
		rebuilds:  make(chan struct{}, runtime.GOMAXPROCS(0)),
		awake:     map[key]*session{},
		flights:   map[party]int64{},
		allowance: newAllowance(),
		logouts:   newLogouts(),
	}
	for range cap(s.benches) {
		s.benches <- bench{}
	}
	s.spares.cache, s.cache.Reclaim = s.cache, s.reclaim
	return s
}

// errUnknown means that an offered state cannot be had.
var errUnknown = errors.New("session: unknown state")

// Begin starts a response that will be written to w. Nothing is written before
// the Response's first Write, Flush or Close. An offer that is unknown or expired
// gets a fresh session. So does another owner's, whose session ends. The error is
// ErrFull or ErrBusy.
func (s *Store) Begin(ctx context.Context, req Request, w io.Writer) (*Response, error) {
	req.Code = cmp.Or(req.Code, sessioncode.Default)
	r := &Response{store: s, ctx: ctx, source: cache.SourceOf(req.Addr), learn: req.Learn, sink: sink{w: w}}
	err := errUnknown
	if req.ID != "" {
		if err = s.resume(r, &req); errors.Is(err, errUnknown) {
			s.count(&s.counts.Misses)
		}
	}
	if errors.Is(err, errUnknown) {
		err = s.start(r, &req)
	}
	if err != nil {
		s.count(&s.counts.Declined)
		return nil, err
	}
	r.open()
	return r, nil
}

// start prepares r to be encoded against the initial state. The session that it
// begins lasts only if the response is completed.
func (s *Store) start(r *Response, req *Request) error {
	r.Code = req.Code
	with := party{kind: passersBy}
	if r.learn {
		if with.kind = newcomers; !s.roomForNewcomer(r.source) {
			return ErrFull
		}
	}
	if err := s.board(r, with, r.sizeWith(0), 0); err != nil {
		return err
	}
	r.state = s.spares.copyOf(r.Code, nil)
	if !r.learn {
		return nil
	}
	r.Base, r.Child = randomText(negotiate.IDLength), randomText(negotiate.NameLength)
	sess := s.pin(identify(r.Base, req))
	sess.mu.Lock()
	sess.begin(r.Code)
	r.sess, sess.woken, sess.source = sess, true, r.source
	if req.Seal {
		r.Key = slices.Clone(sess.Seal[:])
	}
	sess.mu.Unlock()
	if s.config.Shared != nil {
		s.list(r.ctx, sess) // now, so that a logout elsewhere can overtake this response
	}
	return nil
}

// roomForNewcomer reports whether one more session can start without costing a
// client that is likely to return its own.
func (s *Store) roomForNewcomer(source cache.Source) bool {
	growth := s.cache.MostWorking() / 4 // for those who have begun
	return s.cache.Displaces(cache.Newcomer, growth, source) >= newGrace &&
		s.cache.Displaces(cache.Log, growth, source) >= returnedGrace
}

func (s *Store) ttl(sess *session) time.Duration {
	if sess.Returned {
		return s.config.TTL
	}
	return min(newTTL, s.config.TTL)
}

func (s *Store) count(counter *int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*counter++
}

// Sleep puts every session that is not in use to rest, as a minute without
// requests would. It is for measuring and testing.
func (s *Store) Sleep() {
	for s.reclaim() {
	}
}

// Stats returns the current figures.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats, held := s.counts, s.cache.Stats()
	fresh, logs := held.Kinds[cache.Newcomer], held.Kinds[cache.Log]
	stats.Budget, stats.Bytes = held.Budget, held.Working+held.Values
	stats.New, stats.NewBytes = fresh.Count, fresh.Memory
	stats.ActiveBytes = s.awakeBytes
	stats.Idle, stats.IdleBytes = logs.Count, logs.Memory+held.Kinds[cache.State].Memory
	stats.Evicted += fresh.Evicted + logs.Evicted
	stats.Expired += fresh.Expired + logs.Expired
	stats.CacheBytes, stats.DiskBytes, stats.DiskErrors = held.Values, held.Disk, held.DiskErrors
	return stats
}
