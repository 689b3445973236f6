package caddy

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/densehttp/dense/internal/metrics"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/redisstore"
)

// pool holds what is shared, by its settings. Caddy starts a new configuration
// before it stops the old one, so what both have in common is never let go.
var pool = caddy.NewUsagePool()

// made numbers the entries of pool, for a label that tells their metrics apart.
var made atomic.Int64

// shared is the middleware of all Handlers with equal settings.
type shared struct {
	key        string
	middleware *middleware.Middleware
	redis      *redisstore.Store
	figures    *prometheus.Registry

	mu         sync.Mutex
	logs       []*slog.Logger       // those of the Handlers in use, oldest first
	reportedTo *prometheus.Registry // each configuration has its own
}

// acquire returns the middleware for the settings. The caller must release it.
func acquire(settings Handler, log *slog.Logger) (*shared, error) {
	key, err := json.Marshal(settings)
	if err != nil {
		return nil, err
	}
	value, found, err := pool.LoadOrNew(string(key), func() (caddy.Destructor, error) {
		s := &shared{key: string(key), logs: []*slog.Logger{log}, figures: prometheus.NewRegistry()}
		return s, s.start(&settings)
	})
	if err != nil {
		return nil, err
	}
	s := value.(*shared)
	if found {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.logs = append(s.logs, log)
	}
	return s, nil
}

func (s *shared) start(settings *Handler) (err error) {
	log, options := slog.New(newestLog{s}), settings.options()
	if s.redis, err = settings.openRedis(log); err != nil {
		return err
	}
	if s.redis != nil {
		options.Store = s.redis
	}
	counts := metrics.New(prometheus.WrapRegistererWith(prometheus.Labels{"settings": strconv.FormatInt(made.Add(1), 10)}, s.figures))
	options.Observer = func(e middleware.Event) {
		if e.PlainBytes > 0 || !failed(e.Request) {
			counts.Observe(e)
		}
	}
	options.Advisor = func(advice middleware.Advice) {
		log.Warn(advice.Problem, "advice", advice.Kind, "setting", settings.cure(advice))
	}
	if s.middleware, err = settings.newMiddleware(options); err != nil {
		_ = s.Destruct() // err says more
		return err
	}
	counts.Watch(s.middleware)
	return nil
}

// report adds the metrics to a configuration's registry, once.
func (s *shared) report(registry *prometheus.Registry) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if registry == s.reportedTo {
		return nil
	}
	s.reportedTo = registry
	return registry.Register(undescribed{s.figures})
}

func (s *shared) release(log *slog.Logger) error {
	s.mu.Lock()
	if i := slices.Index(s.logs, log); len(s.logs) > 1 {
		s.logs = slices.Delete(s.logs, i, i+1)
	}
	s.mu.Unlock()
	_, err := pool.Delete(s.key)
	return err
}

// Destruct implements caddy.Destructor.
func (s *shared) Destruct() error {
	if s.redis == nil {
		return nil
	}
	return s.redis.Close()
}

// undescribed is a Collector that promises no list of its series, some of which
// appear only with traffic. Caddy's registry would refuse those.
type undescribed struct{ prometheus.Collector }

func (undescribed) Describe(chan<- *prometheus.Desc) {}

// newestLog writes to the log of the newest configuration, since a reload closes the one before.
type newestLog struct{ *shared }

func (n newestLog) handler() slog.Handler {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.logs[len(n.logs)-1].Handler()
}

func (n newestLog) Enabled(ctx context.Context, level slog.Level) bool {
	return n.handler().Enabled(ctx, level)
}

func (n newestLog) Handle(ctx context.Context, record slog.Record) error {
	return n.handler().Handle(ctx, record)
}

func (n newestLog) WithAttrs(attrs []slog.Attr) slog.Handler { return n.handler().WithAttrs(attrs) }
func (n newestLog) WithGroup(name string) slog.Handler       { return n.handler().WithGroup(name) }
