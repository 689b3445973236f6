package middleware_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/middleware"
)

// patience bounds every wait. Only a failing test spends it.
const patience = 30 * time.Second

// layout says where the middleware stands.
type layout string

const (
	direct      layout = "direct"       // client, middleware, handler
	aroundProxy layout = "around-proxy" // client, middleware, ReverseProxy, handler
	behindProxy layout = "behind-proxy" // client, ReverseProxy, middleware, handler
)

// network is how a test's client reaches its handler.
type network struct {
	layout layout
	http2  bool
}

// site is a handler behind the middleware, on real sockets.
type site struct {
	*middleware.Middleware
	t      *testing.T
	url    string
	client *http.Client
	events chan middleware.Event
}

func newSite(t *testing.T, opts middleware.Options, handler http.HandlerFunc) *site {
	t.Helper()
	return network{layout: direct}.serve(t, opts, handler, nil)
}

// serve starts a site. outer, if not nil, wraps the middleware.
func (n network) serve(t *testing.T, opts middleware.Options, handler http.Handler, outer func(http.Handler) http.Handler) *site {
	t.Helper()
	s := &site{t: t, events: make(chan middleware.Event, 256)}
	opts.Observer = func(e middleware.Event) { s.events <- e }
	s.Middleware = newMiddleware(t, opts)
	if n.layout == aroundProxy {
		handler = n.proxyTo(t, handler)
	}
	handler = s.Handler(handler)
	if outer != nil {
		handler = outer(handler)
	}
	if n.layout == behindProxy {
		handler = n.proxyTo(t, handler)
	}
	s.url = listen(t, handler, n.http2)
	s.client = &http.Client{
		Transport:     transport(t, n.http2),
		Timeout:       patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return s
}

func newMiddleware(tb testing.TB, opts middleware.Options) *middleware.Middleware {
	tb.Helper()
	m, err := middleware.New(opts)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func (n network) proxyTo(t *testing.T, upstream http.Handler) http.Handler {
	t.Helper()
	target, err := url.Parse(listen(t, upstream, n.http2))
	if err != nil {
		t.Fatal(err)
	}
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, proxy.ErrorLog = transport(t, n.http2), log.New(io.Discard, "", 0)
	return proxy
}

func protocols(http2 bool) *http.Protocols {
	p := new(http.Protocols)
	p.SetHTTP1(!http2)
	p.SetUnencryptedHTTP2(http2)
	return p
}

func listen(t *testing.T, handler http.Handler, http2 bool) string {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	server.Config.Protocols, server.Config.ErrorLog = protocols(http2), log.New(io.Discard, "", 0)
	server.Start()
	t.Cleanup(server.Close)
	return server.URL
}

func transport(t *testing.T, http2 bool) *http.Transport {
	t.Helper()
	rt := &http.Transport{Protocols: protocols(http2), DisableCompression: true}
	t.Cleanup(rt.CloseIdleConnections)
	return rt
}

// event waits until the middleware has finished the next response.
func (s *site) event() middleware.Event {
	s.t.Helper()
	return await(s.t, s.events)
}

func await[T any](t *testing.T, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Error("waited in vain")
	}
	return value
}

func (s *site) sessions() int {
	stats := s.Stats()
	return stats.New + stats.Active + stats.Idle
}

// sessionCounts returns the figures that only a session's use changes.
func sessionCounts(s middleware.Stats) [5]int64 {
	return [...]int64{s.Created, s.Misses, s.Rebuilds, s.Declined, s.NewBytes + s.ActiveBytes + s.IdleBytes}
}

// page returns size bytes of HTML. Pages of different seeds share their words
// but not their sentences.
func page(seed uint64, size int) []byte {
	random := rand.New(rand.NewPCG(seed, 1))
	syllables := strings.Fields("ka lo mi ren tas vu den sor pi al en ot")
	b := bytes.NewBufferString("<!doctype html><html><head><title>Page</title></head><body>\n")
	for b.Len() < size {
		fmt.Fprintf(b, `<p class="row-%d">`, random.IntN(9))
		for range 5 + random.IntN(20) {
			for range 1 + random.IntN(3) {
				b.WriteString(syllables[random.IntN(len(syllables))])
			}
			b.WriteByte(' ')
		}
		b.WriteString("</p>\n")
	}
	return b.Bytes()[:size]
}

var home = page(0, 6000)

// setFields takes names and values in turn. An empty value deletes the field.
func setFields(h http.Header, fields ...string) {
	for i := 0; i < len(fields); i += 2 {
		h.Del(fields[i])
	}
	for i := 0; i < len(fields); i += 2 {
		if fields[i+1] != "" {
			h.Add(fields[i], fields[i+1])
		}
	}
}

// respond returns a handler that serves body as HTML, unless fields say otherwise.
func respond(body []byte, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		setFields(w.Header(), fields...)
		w.Write(body)
	}
}

// content returns a handler that serves body with conditions and ranges.
func content(body []byte, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		setFields(w.Header(), fields...)
		http.ServeContent(w, r, "page.html", time.Unix(1e9, 0), bytes.NewReader(body))
	}
}

func equal[T comparable](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Errorf("%s = %v, want %v", what, got, want)
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
