package caddy

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/caddytest"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/negotiate"
)

func page(path string) string {
	return fmt.Sprintf("<!DOCTYPE html><html><head><title>%s</title></head><body>%s", path, sitegen.EndlessPage(len(path), 4000))
}

// application starts a site for reverse_proxy, and returns its address. Like
// most, it compresses its pages if it is asked to.
func application(t *testing.T) string {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get(negotiate.SessionField) != "" {
			t.Error("an offer reached the application")
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", r.URL.Query().Get("cache"))
		if !strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			io.WriteString(w, page(r.URL.Path))
			return
		}
		w.Header().Set("Content-Encoding", "gzip")
		compressor := gzip.NewWriter(w)
		defer compressor.Close()
		io.WriteString(compressor, page(r.URL.Path))
	})
	mux.HandleFunc("/events", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		io.WriteString(w, "data: first\n\n")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	mux.HandleFunc("/broken", func(w http.ResponseWriter, _ *http.Request) {
		io.WriteString(w, page("/broken"))
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	})
	mux.HandleFunc("/dies", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	mux.HandleFunc("/socket", func(w http.ResponseWriter, r *http.Request) {
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.CloseNow()
		if kind, message, err := conn.Read(t.Context()); err == nil {
			conn.Write(t.Context(), kind, message)
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// site wraps directives as a Caddyfile's one site.
func site(directives ...string) string {
	return "http://127.0.0.1:{$PORT} {\n" + strings.Join(directives, "\n") + "\n}"
}

// visitor is a Go client with one session.
type visitor struct {
	*testing.T
	hc  *http.Client
	url string
}

func visit(t *testing.T, server *caddytest.Server) visitor {
	return visitor{t, &http.Client{Transport: new(client.Transport), Timeout: time.Minute}, "http://127.0.0.1:" + server.Port}
}

// open sends a request with these fields, given as name and value in turn.
func (v visitor) open(path string, fields ...string) *http.Response {
	v.Helper()
	req, err := http.NewRequestWithContext(v.Context(), http.MethodGet, v.url+path, nil)
	check(v.T, err)
	for i := 0; i < len(fields); i += 2 {
		req.Header.Set(fields[i], fields[i+1])
	}
	resp, err := v.hc.Do(req)
	check(v.T, err)
	v.Cleanup(func() { resp.Body.Close() })
	return resp
}

func (v visitor) get(path string, fields ...string) (*http.Response, string) {
	v.Helper()
	resp := v.open(path, fields...)
	body, err := io.ReadAll(resp.Body)
	check(v.T, err)
	return resp, string(body)
}

// wantDense checks that the page at path comes whole and as dense, in a new session or the one before.
func (v visitor) wantDense(path string, resumed bool, fields ...string) {
	v.Helper()
	resp, body := v.get(path, fields...)
	if stats := client.StatsOf(resp); body != page(path) || stats.Coding != negotiate.Dense || stats.Resumed != resumed {
		v.Fatalf("%s came with %s as %+v, want dense and resumed %t: %.100q", path, resp.Status, stats, resumed, body)
	}
}

func metricsOf(t *testing.T, server *caddytest.Server) string {
	t.Helper()
	resp, text := visitor{t, http.DefaultClient, server.Admin}.get("/metrics")
	wantIn(t, resp.Status+text, "200 OK")
	return text
}

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%.6000s", part, text)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
