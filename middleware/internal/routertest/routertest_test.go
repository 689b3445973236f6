package routertest

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	chimiddleware "github.com/go-chi/chi/v5/middleware"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

func page(name string) string {
	return fmt.Sprintf("<!DOCTYPE html><html><head><title>%s</title></head><body>%s", name, sitegen.EndlessPage(len(name), 4000))
}

// socket echoes one message.
func socket(w http.ResponseWriter, r *http.Request) {
	conn, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	defer conn.CloseNow()
	if kind, message, err := conn.Read(r.Context()); err == nil {
		conn.Write(r.Context(), kind, message)
	}
}

// quiet is a log format for chi that prints nothing.
type quiet struct{}

func (q quiet) NewLogEntry(*http.Request) chimiddleware.LogEntry { return q }
func (quiet) Write(int, int, http.Header, time.Duration, any)    {}
func (quiet) Panic(any, []byte)                                  {}

type site struct {
	*httptest.Server
	hc *http.Client
}

func start(t *testing.T, h http.Handler, http2 bool) site {
	server := httptest.NewUnstartedServer(h)
	server.EnableHTTP2 = http2
	server.StartTLS()
	t.Cleanup(server.Close)
	return site{server, &http.Client{Transport: &client.Transport{Base: server.Client().Transport}, Timeout: time.Minute}}
}

// eachRouter runs a test on each application, over HTTP/1.1 and HTTP/2. bare is the same without dense.
func eachRouter(t *testing.T, test func(t *testing.T, s, bare site)) {
	for name, app := range routers {
		for protocol, http2 := range map[string]bool{"h1": false, "h2": true} {
			t.Run(name+"/"+protocol, func(t *testing.T) {
				dense, err := middleware.New(middleware.Options{InjectScript: true})
				check(t, err)
				test(t, start(t, app(dense.Handler), http2), start(t, app(func(h http.Handler) http.Handler { return h }), http2))
			})
		}
	}
}

// fetch sends a request with these fields, given as name and value in turn. With a form it posts that.
func (s site) fetch(path string, form url.Values, fields ...string) (*http.Response, string, error) {
	method := http.MethodGet
	if form != nil {
		method, fields = http.MethodPost, append(fields, "Content-Type", "application/x-www-form-urlencoded")
	}
	req, err := http.NewRequest(method, s.URL+path, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, "", err
	}
	for i := 0; i < len(fields); i += 2 {
		req.Header.Set(fields[i], fields[i+1])
	}
	resp, err := s.hc.Do(req)
	if err != nil {
		return nil, "", err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return resp, string(body), err
}

func (s site) wantDense(t *testing.T, name string, resumed bool) {
	t.Helper()
	resp, body, err := s.fetch("/page/"+name, nil)
	check(t, err)
	if stats := client.StatsOf(resp); body != page(name) || stats.Coding != negotiate.Dense || stats.Resumed != resumed {
		t.Errorf("%s came as %+v, want dense and resumed %t: %.100q", name, stats, resumed, body)
	}
}

func TestAnswersAreThoseWithoutDense(t *testing.T) {
	eachRouter(t, func(t *testing.T, s, bare site) {
		s.wantDense(t, "first", false)
		name := url.Values{"name": {"posted"}}
		for _, c := range []struct {
			path   string
			form   url.Values
			status int
		}{
			{"/echo", name, http.StatusOK},
			{"/empty", nil, http.StatusNoContent},
			{"/redirect", nil, http.StatusOK},
			{"/error", nil, http.StatusConflict},
			{"/missing", nil, http.StatusNotFound},
			{"/panic", nil, http.StatusInternalServerError},
		} {
			want, wantBody, err := bare.fetch(c.path, c.form)
			check(t, err)
			got, body, err := s.fetch(c.path, c.form)
			check(t, err)
			if got.StatusCode != c.status || body != wantBody || got.Header.Get("Content-Type") != want.Header.Get("Content-Type") {
				t.Errorf("%s:\n got %s %v %.60q\nwant %s %v %.60q", c.path, got.Status, got.Header, body, want.Status, want.Header, wantBody)
			}
		}
		s.wantDense(t, "last", true)
	})
}

// A recovery inside the middleware hides the panic from it, and the client gets
// what it would without dense. One outside must not make half a body look whole.
func TestPanicInMidBody(t *testing.T) {
	eachRouter(t, func(t *testing.T, s, bare site) {
		s.wantDense(t, "first", false)
		_, want, err := bare.fetch("/panic-late", nil)
		check(t, err)
		if _, body, err := s.fetch("/panic-late", nil); (err == nil) != strings.Contains(t.Name(), "wrapped") || err == nil && body != want {
			t.Errorf("got %d bytes of %d, and %v", len(body), len(want), err)
		}
		s.wantDense(t, "last", true)
	})
}

func TestBrowsersGetTheDecoder(t *testing.T) {
	eachRouter(t, func(t *testing.T, s, _ site) {
		_, body, err := s.fetch("/page/first", nil, "Sec-Fetch-Dest", "document")
		check(t, err)
		if !strings.Contains(body, wasm.Script) {
			t.Errorf("no script tag in %.200q", body)
		}
		resp, _, err := s.fetch(wasm.Script, nil) // for which the router has no route
		check(t, err)
		if resp.StatusCode != http.StatusOK || !strings.Contains(resp.Header.Get("Content-Type"), "javascript") {
			t.Errorf("the script came with %s and %v", resp.Status, resp.Header)
		}
	})
}

func TestEventArrivesWhileTheStreamIsOpen(t *testing.T) {
	eachRouter(t, func(t *testing.T, s, _ site) {
		resp, err := s.hc.Get(s.URL + "/events")
		check(t, err)
		defer resp.Body.Close()
		if line, err := bufio.NewReader(resp.Body).ReadString('\n'); line != "data:first\n" || client.StatsOf(resp).Coding != negotiate.Dense {
			t.Errorf("got %q, %v as %+v", line, err, client.StatsOf(resp))
		}
	})
}

func TestWebSocket(t *testing.T) {
	eachRouter(t, func(t *testing.T, s, _ site) {
		conn, _, err := websocket.Dial(t.Context(), s.URL+"/socket", &websocket.DialOptions{
			HTTPClient: s.Client(), HTTPHeader: http.Header{"Accept-Encoding": {"gzip, br"}},
		})
		check(t, err)
		defer conn.CloseNow()
		check(t, conn.Write(t.Context(), websocket.MessageText, []byte("hello")))
		if _, echo, err := conn.Read(t.Context()); string(echo) != "hello" {
			t.Errorf("got %q, %v", echo, err)
		}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
