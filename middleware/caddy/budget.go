package caddy

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/densehttp/dense/internal/metrics"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/internal/reuse"
	"github.com/densehttp/dense/middleware/redisstore"
)

var (
	sharingKey = reuse.Key.(func(middleware.Options) any)
	newSharing = reuse.New.(func(*middleware.Middleware, middleware.Options) (*middleware.Middleware, error))
)

// pool holds the budgets by their keys. Caddy starts a new configuration before
// it stops the old one, so what both have in common is never let go.
var pool = caddy.NewUsagePool()

// made numbers the budgets, for a label that tells their metrics apart.
var made atomic.Int64

// budgetKey is what the Handlers of one budget agree on.
type budgetKey struct {
	storage                      any
	redis, redisKey, redisPrefix string
	redisTimeout                 caddy.Duration
}

// budget is the memory, the sessions and the metrics that Handlers share, within
// a configuration and from one to the next. Each has a middleware of its own on it.
type budget struct {
	key     budgetKey
	base    *middleware.Middleware // holds the sessions, and serves no request
	redis   *redisstore.Store
	figures *prometheus.Registry
	counts  *metrics.Metrics

	mu         sync.Mutex
	users      []*user              // oldest first
	log        *slog.Logger         // the newest user's, since a reload closes the one before
	reportedTo *prometheus.Registry // each configuration has its own
}

// user is one Handler's part in a budget.
type user struct {
	budget     *budget
	middleware *middleware.Middleware
	log        *slog.Logger
	host       atomic.Value // that of its first request, by which the log tells sites apart
}

// join finds or makes the budget for the settings. The caller must leave it.
func join(settings Handler, log *slog.Logger) (*user, error) {
	options := settings.options()
	key := budgetKey{sharingKey(options), settings.Redis, settings.RedisKey, settings.RedisPrefix, settings.RedisTimeout}
	value, _, err := pool.LoadOrNew(key, func() (caddy.Destructor, error) {
		b := &budget{key: key, log: log, figures: prometheus.NewRegistry()}
		return b, b.start(&settings)
	})
	if err != nil {
		return nil, err
	}
	b := value.(*budget)
	u := &user{budget: b, log: log}
	options.Observer = func(e middleware.Event) {
		if e.PlainBytes > 0 || !failed(e.Request) {
			b.counts.Observe(e)
		}
	}
	options.Advisor = func(advice middleware.Advice) {
		log.Warn(advice.Problem, "site", u.host.Load(), "advice", advice.Kind, "setting", settings.cure(advice))
	}
	if u.middleware, err = newSharing(b.base, options); err != nil {
		_ = u.leave() // err says more
		return nil, settings.explain(err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.users, b.log = append(b.users, u), log
	return u, nil
}

func (u *user) leave() error {
	b := u.budget
	b.mu.Lock()
	if b.users = slices.DeleteFunc(b.users, func(other *user) bool { return other == u }); len(b.users) > 0 {
		b.log = b.users[len(b.users)-1].log
	}
	b.mu.Unlock()
	_, err := pool.Delete(b.key)
	return err
}

func (b *budget) start(settings *Handler) (err error) {
	options := settings.options()
	options.Logger = slog.New(newestLog{b})
	if b.redis, err = settings.openRedis(options.Logger); err != nil {
		return err
	}
	if b.redis != nil {
		options.Store = b.redis
	}
	if b.base, err = middleware.New(options); err != nil {
		_ = b.Destruct() // err says more
		return settings.explain(err)
	}
	b.counts = metrics.New(prometheus.WrapRegistererWith(prometheus.Labels{"budget": strconv.FormatInt(made.Add(1), 10)}, b.figures))
	b.counts.Watch(b)
	return nil
}

// Stats implements metrics.Source.
func (b *budget) Stats() middleware.Stats { return b.base.Stats() }

// Advice implements metrics.Source, with the users' sums for each kind.
func (b *budget) Advice() (sums []middleware.Advice) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, u := range b.users {
		for _, advice := range u.middleware.Advice() {
			if i := slices.IndexFunc(sums, func(a middleware.Advice) bool { return a.Kind == advice.Kind }); i < 0 {
				sums = append(sums, advice)
			} else {
				sums[i].Responses += advice.Responses
				sums[i].Bytes += advice.Bytes
			}
		}
	}
	return sums
}

// report adds the metrics to a configuration's registry, once.
func (b *budget) report(registry *prometheus.Registry) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if registry == b.reportedTo {
		return nil
	}
	b.reportedTo = registry
	return registry.Register(undescribed{b.figures})
}

// Destruct implements caddy.Destructor.
func (b *budget) Destruct() error {
	if b.redis == nil {
		return nil
	}
	return b.redis.Close()
}

// undescribed is a Collector that promises no list of its series, some of which
// appear only with traffic. Caddy's registry would refuse those.
type undescribed struct{ prometheus.Collector }

func (undescribed) Describe(chan<- *prometheus.Desc) {}

// newestLog writes to whichever log is a budget's at the time.
type newestLog struct{ *budget }

func (n newestLog) handler() slog.Handler {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Handler()
}

func (n newestLog) Enabled(ctx context.Context, level slog.Level) bool {
	return n.handler().Enabled(ctx, level)
}

func (n newestLog) Handle(ctx context.Context, record slog.Record) error {
	return n.handler().Handle(ctx, record)
}

func (n newestLog) WithAttrs(attrs []slog.Attr) slog.Handler { return n.handler().WithAttrs(attrs) }
func (n newestLog) WithGroup(name string) slog.Handler       { return n.handler().WithGroup(name) }
