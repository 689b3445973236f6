package client_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// These tests run the client against the middleware, over sockets.

type site struct {
	*testing.T
	server    *httptest.Server
	transport *client.Transport
	handler   atomic.Value // the http.HandlerFunc in service
	restart   func()
}

func startSite(t *testing.T, http2 bool, opts middleware.Options, app http.HandlerFunc) *site {
	s := &site{T: t}
	s.restart = func() {
		m, err := middleware.New(opts)
		if err != nil {
			t.Fatal(err)
		}
		s.handler.Store(http.HandlerFunc(m.Handler(app).ServeHTTP))
	}
	s.restart()
	s.server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.handler.Load().(http.HandlerFunc)(w, r)
	}))
	if s.server.EnableHTTP2 = http2; http2 {
		s.server.StartTLS()
	} else {
		s.server.Start()
	}
	t.Cleanup(s.server.Close)
	s.transport = &client.Transport{Base: s.server.Client().Transport}
	return s
}

func overBothProtocols(t *testing.T, test func(t *testing.T, http2 bool)) {
	t.Run("HTTP1", func(t *testing.T) { test(t, false) })
	t.Run("HTTP2", func(t *testing.T) { test(t, true) })
}

func inEveryCoding(t *testing.T, app http.HandlerFunc, test func(*site, negotiate.Coding)) {
	overBothProtocols(t, func(t *testing.T, http2 bool) {
		for _, coding := range []negotiate.Coding{negotiate.Dense, negotiate.Brotli, negotiate.Zstd, negotiate.Gzip} {
			t.Run(string(coding), func(t *testing.T) {
				test(startSite(t, http2, middleware.Options{Codings: []negotiate.Coding{coding}}, app), coding)
			})
		}
	})
}

func (s *site) open(ctx context.Context, path string, header http.Header) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.server.URL+path, nil)
	if err != nil {
		return nil, err
	}
	req.Header = header
	// With a timeout, http.Client wraps the body, which StatsOf must survive.
	return (&http.Client{Transport: s.transport, Timeout: time.Minute}).Do(req)
}

// get may be called from any goroutine. It checks the text of a 200.
func (s *site) get(path string, header http.Header) (*http.Response, client.Stats) {
	s.Helper()
	resp, err := s.open(s.Context(), path, header)
	if err != nil {
		s.Error(err)
		return new(http.Response), client.Stats{}
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); err != nil || (resp.StatusCode == http.StatusOK && string(body) != article(path)) {
		s.Errorf("%s: read %d bytes, %v", path, len(body), err)
	}
	return resp, client.StatsOf(resp)
}

func article(path string) string {
	lines := 100
	if path == "/long" {
		lines = 20_000
	}
	var text strings.Builder
	for i := range lines {
		fmt.Fprintf(&text, "<p>line %d of the article</p>\n", i*i)
	}
	return text.String() + path
}

func serveArticle(w http.ResponseWriter, r *http.Request) { io.WriteString(w, article(r.URL.Path)) }

func TestEarlyCloseAndRestartCostOnlyCompression(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, http2 bool) {
		s := startSite(t, http2, middleware.Options{}, serveArticle)
		_, first := s.get("/a", nil)
		resp, err := s.open(t.Context(), "/long", nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := resp.Body.Read(make([]byte, 10)); err != nil {
			t.Fatal(err)
		}
		resp.Body.Close()
		if _, stats := s.get("/b", nil); !stats.Resumed || stats.Wire > first.Wire/4 {
			t.Errorf("after an early close: %+v; the first page was %+v", stats, first)
		}
		s.restart()
		for _, resumed := range []bool{false, true} {
			if _, stats := s.get("/c", nil); stats.Coding != negotiate.Dense || stats.Resumed != resumed {
				t.Errorf("after a restart: %+v, want resumed %t", stats, resumed)
			}
		}
	})
}

func TestConcurrentRequestsShareASession(t *testing.T) {
	overBothProtocols(t, func(t *testing.T, http2 bool) {
		s := startSite(t, http2, middleware.Options{}, serveArticle)
		s.get("/", nil)
		var resumed atomic.Int32
		var group sync.WaitGroup
		for worker := range 6 {
			group.Go(func() {
				for i := range 10 {
					if _, stats := s.get(fmt.Sprintf("/%d/%d", worker, i), nil); stats.Resumed {
						resumed.Add(1)
					}
				}
			})
		}
		group.Wait()
		if _, last := s.get("/last", nil); !last.Resumed || resumed.Load() < 30 {
			t.Errorf("%d of 60 responses used the session; the next was %+v", resumed.Load(), last)
		}
	})
}

func TestCachingLooksAsWithGzip(t *testing.T) {
	app := func(w http.ResponseWriter, r *http.Request) {
		modified := time.Time{}
		if r.URL.Path != "/bare" {
			modified = time.Unix(1e9, 0)
			w.Header().Set("Cache-Control", "private, max-age=60")
			w.Header().Set("Expires", "Sun, 09 Sep 2001 01:47:40 GMT")
			w.Header().Set("Vary", "Cookie")
			w.Header().Set("ETag", map[string]string{"/strong": `"v1"`, "/weak": `W/"v1"`}[r.URL.Path])
		}
		http.ServeContent(w, r, "a.html", modified, strings.NewReader(article(r.URL.Path)))
	}
	transcript := func(s *site, coding negotiate.Coding) string {
		var text strings.Builder
		note := func(path string, header http.Header, status int) http.Header {
			resp, stats := s.get(path, header)
			if resp.StatusCode != status || (status == http.StatusOK && stats.Coding != coding) {
				s.Fatalf("%s with %v: status %d in %s", path, header, resp.StatusCode, stats.Coding)
			}
			resp.Header.Del("Date")
			fmt.Fprintln(&text, path, status, resp.Header)
			return resp.Header
		}
		note("/bare", nil, http.StatusOK)
		for _, path := range []string{"/strong", "/weak"} {
			fresh := note(path, nil, http.StatusOK)
			same := note(path, http.Header{"If-None-Match": fresh["Etag"]}, http.StatusNotModified)
			if tag := fresh.Get("ETag"); same.Get("ETag") != tag || fresh.Get("Cache-Control") != "private, max-age=60" {
				s.Errorf("the 200 has %v, the 304 %v", fresh, same)
			}
			note(path, http.Header{"If-Modified-Since": fresh["Last-Modified"]}, http.StatusNotModified)
			note(path, http.Header{"If-None-Match": {`"v0"`}}, http.StatusOK)
		}
		return text.String()
	}
	want := transcript(startSite(t, false, middleware.Options{Codings: []negotiate.Coding{negotiate.Gzip}}, app), negotiate.Gzip)
	inEveryCoding(t, app, func(s *site, coding negotiate.Coding) {
		if got := transcript(s, coding); got != want {
			s.Errorf("got\n%s\nwith gzip\n%s", got, want)
		}
	})
}

func TestEventsArriveAndCloseInterruptsRead(t *testing.T) {
	app := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		io.WriteString(w, "data: first\n")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}
	inEveryCoding(t, app, func(s *site, coding negotiate.Coding) {
		resp, err := s.open(s.Context(), "/", nil)
		if err != nil {
			s.Fatal(err)
		}
		defer resp.Body.Close()
		lines := bufio.NewReader(resp.Body)
		if line, err := lines.ReadString('\n'); line != "data: first\n" || client.StatsOf(resp).Coding != coding {
			s.Fatalf("read %q, %v, as %+v", line, err, client.StatsOf(resp))
		}
		time.AfterFunc(5*time.Millisecond, func() { resp.Body.Close() })
		if _, err := lines.ReadByte(); err == nil || err == io.EOF || errors.Is(err, context.DeadlineExceeded) {
			s.Errorf("the interrupted read gave %v", err)
		}
	})
}

func TestTrailersArriveAndConnectionsAreReused(t *testing.T) {
	app := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Trailer", "X-Sum")
		serveArticle(w, r)
		w.Header().Set("X-Sum", "42")
	}
	inEveryCoding(t, app, func(s *site, coding negotiate.Coding) {
		if resp, stats := s.get("/", nil); resp.Trailer.Get("X-Sum") != "42" || stats.Coding != coding {
			s.Errorf("trailers %v after %+v", resp.Trailer, stats)
		}
		reused := false
		trace := &httptrace.ClientTrace{GotConn: func(info httptrace.GotConnInfo) { reused = info.Reused }}
		resp, err := s.open(httptrace.WithClientTrace(s.Context(), trace), "/", nil)
		if err != nil || !reused {
			s.Fatalf("%v; connection reused: %t", err, reused)
		}
		resp.Body.Close()
	})
}

func TestBrokenResponseIsAnError(t *testing.T) {
	app := func(w http.ResponseWriter, r *http.Request) {
		serveArticle(w, r)
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}
	inEveryCoding(t, app, func(s *site, _ negotiate.Coding) {
		resp, err := s.open(s.Context(), "/", nil)
		if err != nil {
			return // HTTP/2 may report the reset before the fields
		}
		defer resp.Body.Close()
		if body, err := io.ReadAll(resp.Body); err == nil || !strings.HasPrefix(article("/"), string(body)) {
			s.Errorf("read %d bytes, %v", len(body), err)
		}
	})
}

func TestUpgradedConnectionStaysWritable(t *testing.T) {
	s := startSite(t, false, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		conn, buffer, err := http.NewResponseController(w).Hijack()
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close()
		io.WriteString(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n")
		line, _ := buffer.ReadString('\n')
		io.WriteString(conn, line)
	})
	req, _ := http.NewRequest(http.MethodGet, s.server.URL, nil)
	req.Header = http.Header{"Connection": {"Upgrade"}, "Upgrade": {"echo"}}
	resp, err := s.transport.RoundTrip(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	io.WriteString(resp.Body.(io.Writer), "ping\n")
	if echo, err := io.ReadAll(resp.Body); string(echo) != "ping\n" {
		t.Errorf("read %q, %v", echo, err)
	}
}

func TestPublishedCodeIsUsedWhereEnabled(t *testing.T) {
	for _, code := range sessioncode.Names() {
		for want, enabled := range map[string][]string{code: {code}, "": nil} {
			s := startSite(t, false, middleware.Options{Codes: enabled}, serveArticle)
			s.transport.Code = code
			for i := range 3 {
				if _, stats := s.get(fmt.Sprint("/", i), nil); stats.Coding != negotiate.Dense || stats.Code != want || stats.Resumed != (i > 0) {
					t.Errorf("asking for %s where %v is enabled, response %d: %+v", code, enabled, i, stats)
				}
			}
		}
	}
}
