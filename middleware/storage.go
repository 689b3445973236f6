package middleware

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/densehttp/dense/internal/governor"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/once"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/middleware/internal/recent"
	"github.com/densehttp/dense/middleware/internal/reuse"
	"github.com/densehttp/dense/middleware/internal/session"
)

// Each of the two tables of what has been seen takes 1/256 of the budget, up to maxTable.
const (
	tableShare = 256
	maxTable   = 16 << 20
)

// storage is one memory budget and all that is kept within it. It may serve
// several Middlewares, whose options have equal storageKeys.
type storage struct {
	memory   *cache.Cache
	once     *once.Compressor   // rung 0
	texts    *dictionary.Store  // rung 1
	sessions *session.Store     // rung 2
	sent     *recent.Set        // see revalidate.go
	anyLevel *ordinary.Encoders // each Middleware has them at its own levels
}

// storageKey holds the options, but for Store and Logger, that a storage depends on. The
// others act on one response at a time, or are part of the owner that a session is bound to.
type storageKey struct {
	cache        cache.Config
	ttl          time.Duration
	learnNoStore bool // a session that has learned such pages must not go on unsealed
}

func (o Options) storageKey() storageKey {
	return storageKey{cache.Config{Memory: o.Memory, Dir: o.CacheDir, DiskSize: o.CacheSize}, o.SessionTTL, o.LearnNoStore}
}

func init() {
	governor.Report = func(m any, live int64) { m.(*Middleware).memory.Govern(live) }
	reuse.Key = func(opts Options) any { return opts.withDefaults().storageKey() }
	reuse.New = func(base *Middleware, opts Options) (*Middleware, error) {
		if err := opts.check(); err != nil {
			return nil, err
		}
		return base.newMiddleware(opts.withDefaults()), nil
	}
}

func newStorage(key storageKey, shared Store, log *slog.Logger) (*storage, error) {
	key.cache.Logger = log
	memory, err := cache.New(key.cache)
	if err != nil {
		return nil, fmt.Errorf("dense: Options.CacheDir: %w", err)
	}
	tableSize := min(key.cache.Memory/tableShare, maxTable)
	seen := recent.New(tableSize)
	s := &storage{
		memory:   memory,
		texts:    dictionary.New(memory, shared, seen),
		sessions: session.New(session.Config{Cache: memory, TTL: key.ttl, Shared: shared}),
		sent:     recent.New(tableSize),
		anyLevel: ordinary.New(ordinary.Levels{}, memory),
	}
	s.once = once.New(memory, s.texts, s.anyLevel, seen) // it chooses its own levels
	return s, nil
}
