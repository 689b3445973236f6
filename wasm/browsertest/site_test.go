package browsertest

import (
	"fmt"
	"hash/fnv"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// site is an application behind the middleware, on a host that no other test
// uses. It has pages under /page/ and text under /text/; tests add to mux.
type site struct {
	tb      testing.TB
	mux     *http.ServeMux
	server  *httptest.Server
	origin  string
	prefix  string
	head    string // what each page has in its head
	quiet   bool   // whether a failure leaves its exchanges out of the log
	handler atomic.Pointer[http.Handler]
	closing chan struct{} // closed when the test ends, to release stalled handlers

	mu  sync.Mutex
	log []*exchange
}

var siteCount atomic.Int32

// maxSites is how many sites of one run WebKit can reach over HTTPS.
const maxSites = 1500

func newSite(tb testing.TB) *site { return newSiteUnder(tb, "") }

func newSiteUnder(tb testing.TB, prefix string) *site {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(tb, err)
	return newSiteOn(tb, listener, prefix)
}

func newSiteOn(tb testing.TB, listener net.Listener, prefix string) *site {
	s := &site{tb: tb, mux: http.NewServeMux(), prefix: prefix, closing: make(chan struct{})}
	s.head = `<script src="` + prefix + wasm.Script + `" async=""></script>`
	s.mux.HandleFunc("/page/", func(w http.ResponseWriter, r *http.Request) { s.servePage(w, r) })
	s.mux.HandleFunc("/text/", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		io.WriteString(w, prose(r.URL.Path))
	})
	s.restart()
	// The log would be of connections that browsers open in advance, and drop.
	s.server = &httptest.Server{Listener: listener, Config: &http.Server{Handler: s, ReadHeaderTimeout: time.Minute, ErrorLog: log.New(io.Discard, "", 0)}}
	if secure(tb) {
		s.server.EnableHTTP2, s.server.TLS = true, authority().Server()
		s.server.StartTLS()
	} else {
		s.server.Start()
	}
	s.origin = s.hostFor(s.server.Listener)
	tb.Cleanup(func() {
		close(s.closing)
		s.server.CloseClientConnections()
		s.server.Close()
		if tb.Failed() && !s.quiet {
			tb.Log(s.history())
		}
	})
	return s
}

// hostFor names a listener. Each name under localhost is a secure context and a site of its own.
func (s *site) hostFor(l net.Listener) string {
	scheme, _, _ := strings.Cut(s.server.URL, ":")
	return fmt.Sprintf("%s://%s:%d", scheme, hostName(siteCount.Add(1)), l.Addr().(*net.TCPAddr).Port)
}

func hostName(n int32) string { return fmt.Sprintf("site%d.localhost", n) }

// restart puts a new middleware in front of the application, as a new process would, and returns it.
func (s *site) restart() http.Handler {
	return s.protect(middleware.Options{Prefix: s.prefix})
}

func (s *site) protect(opts middleware.Options) http.Handler {
	m, err := middleware.New(opts)
	check(s.tb, err)
	h := m.Handler(http.StripPrefix(s.prefix, s.mux))
	s.use(h)
	return h
}

func (s *site) use(h http.Handler) { s.handler.Store(&h) }

func (s *site) url(path string) string {
	if strings.HasPrefix(path, "http") {
		return path
	}
	return s.origin + s.prefix + path
}

// page is the ordinary page at path, in the form in which browsers serialize it.
func (s *site) page(path string) string { return s.html(path, "<p>"+prose(path)+"</p>") }

func (s *site) html(title, body string) string {
	return `<!DOCTYPE html><html><head><title>` + title + `</title><link rel="icon" href="data:,">` + s.head +
		`</head><body><nav>` + prose("menu") + `</nav>` + body + `</body></html>`
}

func (s *site) servePage(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	io.WriteString(w, s.page(r.URL.Path))
}

// pageWith adds an ordinary page that has more fields, given as name and value in turn.
func (s *site) pageWith(path string, fields ...string) {
	s.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		setFields(w, fields...)
		s.servePage(w, r)
	})
}

// file adds a fixed response.
func (s *site) file(path, contentType, body string, fields ...string) {
	s.mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) {
		setFields(w, append(fields, "Content-Type", contentType)...)
		io.WriteString(w, body)
	})
}

// stream adds a response that sends and flushes each string put in the channel, until that is closed.
func (s *site) stream(path, contentType string) chan<- string {
	parts := make(chan string, 8)
	s.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", contentType)
		for http.NewResponseController(w).Flush() == nil {
			select {
			case part, ok := <-parts:
				if !ok {
					return
				}
				if part == breakOff {
					panic(http.ErrAbortHandler)
				}
				io.WriteString(w, part)
			case <-r.Context().Done():
				return
			case <-s.closing:
				return
			}
		}
	})
	return parts
}

// breakOff, sent to a stream, makes its handler fail.
const breakOff = "\x00"

func setFields(w http.ResponseWriter, fields ...string) {
	for i := 0; i < len(fields); i += 2 {
		w.Header().Set(fields[i], fields[i+1])
	}
}

// prose returns about 5 KB of text that depends only on the seed.
func prose(seed string) string {
	h := fnv.New64()
	io.WriteString(h, seed)
	random := rand.New(rand.NewPCG(h.Sum64(), 0))
	syllables := strings.Fields("ka to mi ren sol va ne dur pé жи 語")
	var b strings.Builder
	for range 700 {
		for range 1 + random.IntN(3) {
			b.WriteString(syllables[random.IntN(len(syllables))])
		}
		b.WriteString([]string{" ", " ", " ", ", ", ".\n"}[random.IntN(5)])
	}
	return b.String()
}

// exchange is a request and its response's header, as they were on the wire.
type exchange struct {
	tb           testing.TB
	arrived      time.Time
	method, path string
	request      http.Header
	status       int
	response     http.Header
	size         int // of the body so far
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	e := &exchange{tb: s.tb, arrived: time.Now(), method: r.Method, path: strings.TrimPrefix(r.URL.Path, s.prefix), request: r.Header.Clone()}
	if secure(s.tb) != (r.ProtoMajor == 2) {
		s.tb.Errorf("%s came over %s", r.URL, r.Proto)
	}
	s.mu.Lock()
	s.log = append(s.log, e)
	s.mu.Unlock()
	(*s.handler.Load()).ServeHTTP(&recorder{w, s, e}, r)
}

type recorder struct {
	http.ResponseWriter
	s *site
	e *exchange
}

func (r *recorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *recorder) WriteHeader(status int) {
	r.note(status, 0)
	r.ResponseWriter.WriteHeader(status)
}

func (r *recorder) Write(p []byte) (int, error) {
	r.note(http.StatusOK, len(p))
	return r.ResponseWriter.Write(p)
}

func (r *recorder) note(status, size int) {
	r.s.mu.Lock()
	defer r.s.mu.Unlock()
	if r.e.status == 0 {
		r.e.status, r.e.response = status, r.Header().Clone()
	}
	r.e.size += size
}

// seen returns the exchanges so far whose path is the given one, or is under it if that ends in a slash.
func (s *site) seen(path string) []exchange {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []exchange
	for _, e := range s.log {
		if e.path == path || strings.HasSuffix(path, "/") && strings.HasPrefix(e.path, path) {
			list = append(list, *e)
		}
	}
	return list
}

// times returns the exchanges for a path, of which there must be n.
func (s *site) times(path string, n int) []exchange {
	s.tb.Helper()
	list := s.seen(path)
	if len(list) != n {
		s.tb.Fatalf("%s was requested %d times, want %d", path, len(list), n)
	}
	return list
}

func (s *site) only(path string) exchange {
	s.tb.Helper()
	return s.times(path, 1)[0]
}

func (s *site) history() string {
	lines := []string{s.origin + " saw:"}
	for _, e := range s.seen("/") {
		lines = append(lines, fmt.Sprintf("%s %s %q -> %d %s %q, %d bytes", e.method, e.path, e.offer(), e.status, e.coding(), e.response.Get(negotiate.SessionField), e.size))
	}
	return strings.Join(slices.Compact(lines), "\n")
}

func (e exchange) coding() string { return e.response.Get("Content-Encoding") }

func (e exchange) offer() string {
	return e.request.Get(negotiate.SessionField) + e.request.Get(negotiate.PreloadField)
}

func (e exchange) reply() negotiate.Reply {
	reply, _ := negotiate.ParseReply(e.response.Get(negotiate.SessionField))
	return reply
}

func (e exchange) wantCoding(coding string) {
	e.tb.Helper()
	if e.coding() != coding {
		e.tb.Fatalf("%s came as %q, want %q", e.path, e.coding(), coding)
	}
}

// wantOrdinary checks that a response needed no worker: it is dcb, or of rung 0.
func (e exchange) wantOrdinary() {
	e.tb.Helper()
	if e.coding() != "dcb" {
		e.wantRung0()
	}
}

// wantRung0 checks that a response is brotli, or gzip where that is all that the
// browser takes, as WebKit does over plain HTTP.
func (e exchange) wantRung0() {
	e.tb.Helper()
	if strings.Contains(e.request.Get("Accept-Encoding"), "br") {
		e.wantCoding("br")
	} else {
		e.wantCoding("gzip")
	}
}
