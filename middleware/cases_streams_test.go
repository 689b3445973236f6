package middleware_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/coder/websocket"
	zstdlib "github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// lockstep has the handler flush each piece and then wait until the client has
// it, the fields first of all. A flush that is lost therefore fails the test.
func lockstep(t *testing.T, s setting, contentType string, pieces ...[]byte) {
	received := make(chan bool)
	v := s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		w.WriteHeader(http.StatusAccepted)
		for _, piece := range append([][]byte{nil}, pieces...) {
			w.Write(piece)
			w.(http.Flusher).Flush()
			await(t, received)
		}
	})
	r, body, err := v.open(v.request(http.MethodGet, "/"))
	check(t, err)
	r.is(202, s.coding, nil)
	received <- true
	for _, piece := range pieces {
		got := make([]byte, len(piece))
		_, err := io.ReadFull(body, got)
		check(t, err)
		equal(t, "piece", string(got), string(piece))
		received <- true
	}
	rest, err := io.ReadAll(body)
	check(t, err)
	equal(t, "bytes after the last piece", len(rest), 0)
}

func flushedEvents(t *testing.T, s setting) {
	lockstep(t, s, "text/event-stream", []byte("data: 1\n\n"), []byte("data: spl"), []byte("it\n\n"), home)
	lockstep(t, s, "text/event-stream")
}

func flushedBulk(t *testing.T, s setting) { lockstep(t, s, "text/html", home[:10], home[10:]) }

func flushEveryWrite(t *testing.T, s setting) {
	body := page(1, 32<<10)
	// The delay is long so that a busy machine cannot decide the outcome.
	// TestFlushDelay covers the default, on a fake clock.
	site := s.serve(t, middleware.Options{FlushDelay: patience}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/whole" {
			content(body)(w, r)
			return
		}
		w.Header().Set("Content-Type", "text/html")
		for piece := range slices.Chunk(body, 4096) {
			w.Write(piece)
			w.(http.Flusher).Flush()
		}
	}), nil)
	whole := site.visitor(s.coding).get("/whole").is(200, s.coding, body).wire.Len()
	flushed := site.visitor(s.coding).get("/flushed").is(200, s.coding, body).wire.Len()
	if flushed*100 > whole*102 {
		t.Errorf("%d bytes with flushes, %d without", flushed, whole)
	}
}

func webSocket(t *testing.T, s setting) {
	v := s.visit(t, func(w http.ResponseWriter, r *http.Request) {
		if s.http2 { // which has no upgrades
			_, _, err := http.NewResponseController(w).Hijack()
			equal(t, "Hijack is unsupported", errors.Is(err, http.ErrNotSupported), true)
			w.Write(home)
			return
		}
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.CloseNow()
		if kind, message, err := conn.Read(r.Context()); err == nil {
			conn.Write(r.Context(), kind, message)
		}
	})
	if s.http2 {
		v.get("/").is(200, s.coding, home)
		return
	}
	conn, _, err := websocket.Dial(t.Context(), v.url, &websocket.DialOptions{HTTPHeader: v.request(http.MethodGet, "/").Header})
	check(t, err)
	check(t, conn.Write(t.Context(), websocket.MessageText, home))
	_, echo, err := conn.Read(t.Context())
	check(t, err)
	equal(t, "echo", string(echo), string(home))
	conn.CloseNow()
	event := v.event()
	equal(t, "reason", event.Reason, middleware.ReasonUpgrade)
	equal(t, "status", event.Status, http.StatusSwitchingProtocols)
}

func connect(t *testing.T, s setting) {
	v := s.visit(t, respond(home, "Content-Length", strconv.Itoa(len(home))))
	v.do(http.MethodConnect, "").is(200, identity, home).because(middleware.ReasonUpgrade)
	if s.http2 || s.layout != direct {
		return // a raw tunnel needs the connection itself
	}
	v = s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
		conn, buffers, err := w.(http.Hijacker).Hijack()
		if err != nil {
			t.Error(err)
			return
		}
		defer conn.Close()
		io.WriteString(conn, "HTTP/1.1 200 OK\r\n\r\n")
		io.CopyN(conn, buffers, int64(len(home)))
	})
	conn, err := net.Dial("tcp", strings.TrimPrefix(v.url, "http://"))
	check(t, err)
	defer conn.Close()
	check(t, v.request(http.MethodConnect, "").Write(conn))
	conn.Write(home)
	got, err := io.ReadAll(conn)
	check(t, err)
	equal(t, "tunnel", string(got), "HTTP/1.1 200 OK\r\n\r\n"+string(home))
}

func deadlines(t *testing.T, s setting) {
	v := s.visit(t, func(w http.ResponseWriter, r *http.Request) {
		rc := http.NewResponseController(w)
		deadline := time.Now().Add(patience)
		if r.URL.Path == "/late" {
			deadline = time.Now().Add(-time.Second)
		}
		if err := errors.Join(rc.EnableFullDuplex(), rc.SetReadDeadline(time.Now().Add(patience)), rc.SetWriteDeadline(deadline)); err != nil {
			t.Error(err)
		}
		w.Write(home)
	})
	v.get("/").is(200, s.coding, home)
	if r, err := v.try(v.request(http.MethodPost, "/late")); err == nil && r.StatusCode != http.StatusBadGateway {
		t.Errorf("a response past its deadline arrived with status %d", r.StatusCode)
	}
}

func midBodyFailure(t *testing.T, s setting) {
	recoverer := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			defer func() {
				if recover() != nil {
					http.Error(w, "sorry", http.StatusInternalServerError)
				}
			}()
			next.ServeHTTP(w, r)
		})
	}
	for _, c := range []struct {
		name           string
		flush, declare bool
		outer          func(http.Handler) http.Handler
	}{
		{name: "panic"},
		{name: "panic after a flush", flush: true},
		{name: "panic that is recovered", flush: true, outer: recoverer},
		{name: "return before the declared length", declare: true},
	} {
		v := s.serve(t, middleware.Options{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/sound" {
				w.Write(home)
				return
			}
			w.Header().Set("Content-Type", "text/html")
			if c.declare {
				w.Header().Set("Content-Length", strconv.Itoa(2*len(home)))
			}
			w.Write(home)
			if c.flush {
				w.(http.Flusher).Flush()
			}
			if !c.declare {
				panic(http.ErrAbortHandler)
			}
		}), c.outer).visitor(s.coding)
		// The failure must show in HTTP itself: browsers forgive a coding that lacks its end.
		resp, err := v.client.Do(v.request(http.MethodPost, "/"))
		if err == nil {
			_, err = io.Copy(io.Discard, resp.Body)
			resp.Body.Close()
		}
		if err == nil && resp.StatusCode == http.StatusOK {
			t.Errorf("%s: the client saw a success", c.name)
		}
		if event := v.event(); event.Status == http.StatusOK && s.coding != identity {
			equal(t, c.name+": aborted", event.Aborted, true)
		}
		equal(t, c.name+": responses in flight", v.Stats().InFlight, 0)
		if resp == nil {
			continue
		}
		if reply, ok := negotiate.ParseReply(resp.Header.Get(negotiate.SessionField)); ok {
			v.offer = negotiate.Offer{ID: reply.ID, State: reply.Child}
			v.get("/sound").is(200, dense, home).because(middleware.ReasonNewSession) // nothing was learned
		}
	}
}

func zstdWindow(t *testing.T, s setting) {
	body := bytes.Repeat(home, 25) // more than one block, so that the frame must state a window
	r := s.visit(t, respond(body)).get("/").is(200, s.coding, body)
	if s.coding != zstd {
		return
	}
	var header zstdlib.Header
	check(t, header.Decode(r.wire.Bytes()))
	if header.SingleSegment || header.WindowSize > 8<<20 {
		t.Errorf("frame header %+v", header)
	}
}

// only returns a site that uses no coding but the setting's, and a client for it.
func (s setting) only(t *testing.T, handler http.Handler, limit int64) (*site, *http.Client) {
	t.Helper()
	opts := middleware.Options{Codings: []negotiate.Coding{s.coding}}
	if s.coding == identity {
		opts = middleware.Options{MediaTypes: []string{"application/none"}}
	}
	site := s.serve(t, opts, handler, nil)
	return site, &http.Client{Transport: &client.Transport{Base: site.client.Transport, BodyLimit: limit}}
}

func clientTransport(t *testing.T, s setting) {
	site, hc := s.only(t, content(home), 0)
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, site.url, nil)
	check(t, err)
	req.Header.Set("Own", "field")
	resp, err := hc.Do(req)
	check(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	check(t, err)
	equal(t, "body", string(body), string(home))
	equal(t, "coding on the wire", site.event().Coding, s.coding)
	equal(t, "the request is untouched", reflect.DeepEqual(req.Header, http.Header{"Own": {"field"}}), true)
	equal(t, "Content-Encoding", resp.Header.Get("Content-Encoding"), "")
	if s.coding != identity {
		equal(t, "length", fmt.Sprint(resp.ContentLength, resp.Header["Content-Length"]), "-1 []")
	}
}

func hugeOutput(t *testing.T, s setting) {
	const limit = 16 << 10
	site, hc := s.only(t, respond(bytes.Repeat([]byte("more "), limit)), limit)
	resp, err := hc.Get(site.url)
	check(t, err)
	defer resp.Body.Close()
	n, err := io.Copy(io.Discard, resp.Body)
	if s.coding == identity { // nothing is expanded, so nothing is limited
		check(t, err)
	} else if !errors.Is(err, client.ErrTooLarge) || n > limit {
		t.Errorf("read %d bytes, then %v", n, err)
	}
}

// tracked is a ResponseWriter whose collection a test can see.
type tracked struct{ http.ResponseWriter }

func (w *tracked) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func nothingLeftBehind(t *testing.T, s setting) {
	writers := make(chan weak.Pointer[tracked], 1)
	v := s.serve(t, middleware.Options{}, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Write(home)
		w.(http.Flusher).Flush()
	}), func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			tw := &tracked{w}
			next.ServeHTTP(tw, r)
			writers <- weak.Make(tw)
		})
	}).visitor(s.coding)
	v.get("/").is(200, s.coding, home)
	writer := await(t, writers)
	equal(t, "responses in flight", v.Stats().InFlight, 0)

	stacks := make([]byte, 1<<20)
	lines := bufio.NewScanner(bytes.NewReader(stacks[:runtime.Stack(stacks, true)]))
	for lines.Scan() {
		for _, library := range []string{"compress/zstd.(*Encoder)", "brotli", "dense/middleware."} {
			if strings.HasPrefix(lines.Text(), "created by") && strings.Contains(lines.Text(), library) {
				t.Errorf("a goroutine is left, %s", lines.Text())
			}
		}
	}

	// The connection keeps its header map until the next response begins.
	v.client.CloseIdleConnections()
	for deadline := time.Now().Add(patience); writer.Value() != nil; time.Sleep(time.Millisecond) {
		if runtime.GC(); time.Now().After(deadline) {
			t.Fatal("something still holds the response")
		}
	}
}
