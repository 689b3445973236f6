package middleware

import (
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// Middleware compresses the responses of the handlers that it wraps, which all
// share its sessions and its memory budget. It is safe for concurrent use and
// needs no closing.
type Middleware struct {
	opts     Options // checked, with defaults filled in
	types    mediaTypes
	dense    bool               // Options.Codings lists it
	deltas   []negotiate.Coding // those of them that use a dictionary
	ordinary []negotiate.Coding // the rest
	advisor  advisor
	pools    map[negotiate.Coding]*codecPool
	sessions *session.Store
	assetDir string
	assets   http.Handler
}

// New returns a Middleware, or an error that names the bad field of opts.
func New(opts Options) (*Middleware, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	return build(opts.withDefaults()), nil
}

func build(opts Options) *Middleware {
	m := &Middleware{
		opts:     opts,
		types:    newMediaTypes(opts.MediaTypes),
		pools:    newCodecPools(opts),
		sessions: session.New(session.Config{Memory: opts.Memory, TTL: opts.SessionTTL, Shared: opts.Store}),
		assetDir: opts.Prefix + wasm.Dir,
		assets:   wasm.Handler(),
	}
	for _, coding := range opts.Codings {
		switch coding {
		case negotiate.Dense:
			m.dense = true
		case negotiate.DCB, negotiate.DCZ:
			m.deltas = append(m.deltas, coding)
		default:
			m.ordinary = append(m.ordinary, coding)
		}
	}
	return m
}

var defaultMiddleware = sync.OnceValue(func() *Middleware { return build(Options{}.withDefaults()) })

// Handler wraps next in a Middleware with the zero Options. All handlers
// wrapped this way share one, and so one memory budget.
func Handler(next http.Handler) http.Handler { return defaultMiddleware().Handler(next) }

// Handler wraps next. As a method value it is the
// func(http.Handler) http.Handler that routers take.
func (m *Middleware) Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) { m.serve(next, rw, r) })
}

func (m *Middleware) serve(next http.Handler, rw http.ResponseWriter, r *http.Request) {
	w := m.newWriter(rw, r)
	if m.servesAsset(r.URL.Path) {
		next, w.asset = m.assets, true
	} else if m.dense && w.req.withheldCookie != "" {
		next = w.resume(next)
	}
	var start time.Time
	if m.opts.Observer != nil {
		start = time.Now()
	}
	// A panic is left to travel on, with its stack, to whoever handles it.
	returned := false
	defer func() {
		w.finish(returned)
		if seen := w.req.Request; seen != r {
			// Outer handlers read the route from r, and net/http the uploads to delete.
			r.Pattern, r.MultipartForm = seen.Pattern, seen.MultipartForm
		}
		if m.opts.Observer != nil {
			m.opts.Observer(w.event(time.Since(start)))
		}
	}()
	next.ServeHTTP(w, w.req.Request)
	returned = true
}

// servesAsset is false while dense is disabled, so that the workers in
// browsers find their script gone and remove themselves.
func (m *Middleware) servesAsset(path string) bool {
	return m.dense && (strings.HasPrefix(path, m.assetDir) || strings.HasPrefix(path, wasm.Dir))
}
