package middleware

import (
	"net/http"
	"sync"
	"time"

	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// Middleware compresses the responses of the handlers that it wraps, which all
// share its sessions and its memory budget. It is safe for concurrent use and
// needs no closing.
type Middleware struct {
	opts        Options // checked, with defaults filled in
	types       mediaTypes
	dense       bool               // Options.Codings lists it
	deltas      []negotiate.Coding // those of the rest that use a dictionary
	ordinary    []negotiate.Coding // the others
	logoutPaths []logoutPath
	assetDir    string
	assets      http.Handler

	*storage
	encoders *ordinary.Encoders

	habits  habits
	sampler *sampler
	advisor advisor
}

// New returns a Middleware, or an error that names the bad field of opts.
func New(opts Options) (*Middleware, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	opts = opts.withDefaults()
	s, err := newStorage(opts.storageKey(), opts.Store, opts.Logger)
	if err != nil {
		return nil, err
	}
	return s.newMiddleware(opts), nil
}

// newMiddleware takes options that are checked and have their defaults.
func (s *storage) newMiddleware(opts Options) *Middleware {
	m := &Middleware{
		opts:     opts,
		types:    newMediaTypes(opts.MediaTypes),
		assetDir: opts.Prefix + wasm.Dir,
		assets:   wasm.Handler(),
		storage:  s,
		encoders: s.anyLevel.At(ordinary.Levels{Brotli: opts.BrotliLevel, Zstd: opts.ZstdLevel, Gzip: opts.GzipLevel}),
	}
	if opts.SampleBrotli && opts.Observer != nil {
		m.sampler = &sampler{encoders: m.encoders.At(ordinary.Levels{Brotli: 5})}
	}
	for _, text := range opts.LogoutPaths {
		path, _ := parseLogoutPath(text) // check has seen it
		m.logoutPaths = append(m.logoutPaths, path)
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

var defaultMiddleware = sync.OnceValue(func() *Middleware {
	m, _ := New(Options{}) // the defaults are valid
	return m
})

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
	if own := w.ownRoute(); own != nil {
		next, w.asset = own, true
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
		short := w.finish(returned)
		w.advise()
		if seen := w.req.Request; seen != r {
			// Outer handlers read the route from r, and net/http the uploads to delete.
			r.Pattern, r.MultipartForm = seen.Pattern, seen.MultipartForm
		}
		if m.opts.Observer != nil {
			m.opts.Observer(w.event(time.Since(start)))
		}
		// An outer writer may have kept abort's deadline from the connection. Like
		// ReverseProxy, panic only under a server, which expects it.
		if short && r.Context().Value(http.ServerContextKey) != nil {
			panic(http.ErrAbortHandler)
		}
	}()
	next.ServeHTTP(w, w.req.Request)
	returned = true
}
