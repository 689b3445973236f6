package simulation

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// server is one machine, which may be restarted with requests under way.
type server struct {
	options middleware.Options

	mu      sync.Mutex
	current *middleware.Middleware
	retired []*middleware.Middleware
}

// newServers returns three servers that share sessions, and one that does not.
// All but the first are short of memory, and two of those share a disk.
func newServers(store middleware.Store, d disk) []*server {
	servers := []*server{
		{options: middleware.Options{Store: store, Codes: sessioncode.Names()}},
		{options: middleware.Options{Store: store, Memory: 4 << 20, CacheDir: string(d)}},
		{options: middleware.Options{Store: store, Memory: 4 << 20}},
		{options: middleware.Options{Memory: 4 << 20, CacheDir: string(d), CacheSize: 2 << 20}},
	}
	for _, s := range servers {
		s.options.Codings = []negotiate.Coding{negotiate.Dense, negotiate.Gzip}
		s.options.MinSize, s.options.GzipLevel, s.options.SessionTTL = 1, 1, sessionTTL
		s.restart()
	}
	return servers
}

const sessionTTL = 10 * time.Minute

func (s *server) restart() {
	m, err := middleware.New(s.options)
	if err != nil {
		panic(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != nil {
		s.retired = append(s.retired, s.current)
	}
	s.current = m
}

func (s *server) middleware() *middleware.Middleware {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

// serve reports whether the handler ran to its end.
func (s *server) serve(w http.ResponseWriter, r *http.Request) (finished bool) {
	defer func() {
		if reason := recover(); reason != nil && reason != http.ErrAbortHandler {
			panic(reason)
		}
	}()
	s.middleware().Handler(http.HandlerFunc(application)).ServeHTTP(w, r)
	return true
}

// sharedStore is a middleware.Store in memory that can be made to misbehave.
type sharedStore struct {
	mu   sync.Mutex
	logs map[string]*sharedLog
	down bool
}

type sharedLog struct {
	records [][]byte
	next    int64
	bytes   int
	expires time.Time
}

var errStoreDown = errors.New("the shared store is down")

func (s *sharedStore) Append(_ context.Context, key string, record []byte, keep int, ttl time.Duration) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.down {
		return 0, errStoreDown
	}
	log := s.log(key)
	s.logs[key] = log
	log.records, log.bytes = append(log.records, slices.Clone(record)), log.bytes+len(record)
	for log.bytes > keep && len(log.records) > 1 {
		log.records, log.bytes = log.records[1:], log.bytes-len(log.records[0])
	}
	log.next, log.expires = log.next+1, time.Now().Add(ttl)
	return log.next - 1, nil
}

func (s *sharedStore) Read(_ context.Context, key string, from int64) (records [][]byte, next int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.down {
		return nil, 0, errStoreDown
	}
	log := s.log(key)
	if from > log.next {
		from = 0
	}
	for _, record := range log.records[max(0, len(log.records)-int(log.next-from)):] {
		records = append(records, slices.Clone(record))
	}
	return records, log.next, nil
}

func (s *sharedStore) log(key string) *sharedLog {
	if log := s.logs[key]; log != nil && time.Now().Before(log.expires) {
		return log
	}
	return new(sharedLog)
}

func (s *sharedStore) setDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.down = down
}

func (s *sharedStore) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logs = map[string]*sharedLog{}
}

// damage flips a bit in one record of every log.
func (s *sharedStore) damage(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, log := range s.logs {
		flipBit(random, log.records[random.IntN(len(log.records))])
	}
}

func flipBit(random *rand.Rand, b []byte) {
	if len(b) > 0 {
		b[random.IntN(len(b))] ^= 1 << random.IntN(8)
	}
}
