package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/redistest"
)

func startUpstream(t *testing.T, handler http.HandlerFunc) string {
	upstream := httptest.NewServer(handler)
	t.Cleanup(upstream.Close)
	return upstream.URL
}

// servePage sends sitePage, with the query's parameters as header fields.
func servePage(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	for name, values := range r.URL.Query() {
		w.Header()[name] = values
	}
	io.WriteString(w, sitePage)
}

func TestProxyEncodesAnUpstreamThatAlwaysCompresses(t *testing.T) {
	site := startSite(t, "proxy", startUpstream(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Content-Encoding", "gzip")
		body := gzip.NewWriter(w)
		io.WriteString(body, sitePage)
		body.Close()
	}))
	v := newVisitor(t)
	if got := v.get(site.url); got.body != sitePage || got.Coding != "dense" {
		t.Errorf("%+v", got.Stats)
	}
	if got := v.get(site.url, "Accept-Encoding", "identity"); got.body != sitePage {
		t.Errorf("for a client that takes no coding: %v", got.Header)
	}
}

func TestProxyKeepsSessionFieldsFromTheUpstream(t *testing.T) {
	site := startSite(t, "proxy", startUpstream(t, func(w http.ResponseWriter, r *http.Request) {
		if fields := strings.ToLower(fmt.Sprint(r.Header)); strings.Contains(fields, "dense") || strings.Contains(fields, "preload") {
			t.Errorf("the upstream got %v", r.Header)
		}
		servePage(w, r)
	}))
	v := newVisitor(t)
	v.get(site.url)
	if got := v.get(site.url); !got.Resumed {
		t.Errorf("no session to hide: %+v", got.Stats)
	}
	offer := "d1." + strings.Repeat("A", 22) + ".AAAAAA"
	for _, field := range [][]string{
		{"Dense-Session", offer}, {"Dense-Session", "d9.malformed"}, {"Service-Worker-Navigation-Preload", offer}, {"Cookie", "a=1; dense-end=x"},
	} {
		v.get(site.url, append(field, "Accept-Encoding", "dense, gzip")...)
	}
}

func TestUpstreamControlsTheSession(t *testing.T) {
	site, v := startSite(t, "proxy", startUpstream(t, servePage)), newVisitor(t)
	v.get(site.url)
	if got := v.get(site.url + "?Dense-Session=skip"); got.Coding != "br" {
		t.Errorf("skip: %+v", got.Stats)
	}
	before := v.get(site.url)
	v.get(site.url + "?Dense-Session=end")
	if after := v.get(site.url); !before.Resumed || after.Resumed {
		t.Errorf("before the end %+v, and after it %+v", before.Stats, after.Stats)
	}
}

func TestProxySessionFlags(t *testing.T) {
	const noStore = "?Cache-Control=no-store"
	for _, c := range []struct {
		flag, query, secondCookie string
		resumed                   bool
	}{
		{"--keep-host", "", "id=bob", true},
		{"--identity-cookie=id", "", "id=ann; theme=dark", true},
		{"--identity-cookie=id", "", "id=bob", false},
		{"--keep-host", noStore, "id=ann", false},
		{"--learn-no-store", noStore, "id=ann", true},
	} {
		site, v := startSite(t, "proxy", startUpstream(t, servePage), c.flag), newVisitor(t)
		v.get(site.url+c.query, "Cookie", "id=ann")
		if got := v.get(site.url+c.query, "Cookie", c.secondCookie); got.Resumed != c.resumed || got.body != sitePage {
			t.Errorf("%+v: %+v", c, got.Stats)
		}
	}
}

func TestProxyUsesOnlyEnabledCodes(t *testing.T) {
	site := startSite(t, "proxy", startUpstream(t, servePage), "--codes", "detdc,dletdc")
	for asked, want := range map[string]string{"dletdc": "dletdc", "dv2v": ""} {
		v := newVisitor(t)
		v.Transport = &client.Transport{Base: v.base, Code: asked}
		if got := v.get(site.url); got.Code != want || got.body != sitePage {
			t.Errorf("asked for %s: %+v", asked, got.Stats)
		}
	}
}

func TestProxyMinifies(t *testing.T) {
	site := startSite(t, "proxy", "--minify", startUpstream(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/sized" {
			w.Header().Set("Content-Length", fmt.Sprint(len(sitePage)))
		}
		servePage(w, r)
	}))
	v := newVisitor(t)
	minified := func(path string) bool {
		return strings.Contains(v.get(site.url+path).body, "Some words, and more words.")
	}
	if !minified("/sized") {
		t.Error("a page of known length was not minified")
	}
	for range 20 { // on a stalled machine, one may pass for a stream
		if minified("/chunked") {
			return
		}
	}
	t.Error("a page of unknown length was never minified")
}

func TestProxiesShareSessionsThroughRedis(t *testing.T) {
	redis, upstream := redistest.Start(t), startUpstream(t, servePage)
	key := strings.Repeat("a1", 32)
	proxy := func(flags ...string) string {
		site := startSite(t, append([]string{"proxy", upstream, "--redis", redis.URL, "--redis-timeout", "20s"}, flags...)...)
		return strings.TrimPrefix(site.url, "http://")
	}
	v, current := newVisitor(t), ""
	v.Transport = &client.Transport{Base: balancer{v.base, &current}}
	for i, step := range []struct {
		server  string
		resumed bool
	}{
		{proxy("--redis-key", key), false},
		{proxy("--redis-key-file", siteFile(t, "key", "\uFEFF"+key+"\r\n")), true},
		{proxy("--redis-key", strings.Repeat("b2", 32)), false},
	} {
		current = step.server
		if got := v.get("http://site.example/"); got.Resumed != step.resumed || got.body != sitePage {
			t.Errorf("server %d: %+v", i, got.Stats)
		}
	}
}

// balancer sends every request to the server of the moment.
type balancer struct {
	base   http.RoundTripper
	server *string
}

func (b balancer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Host = *b.server
	return b.base.RoundTrip(r)
}

func TestProxyBlamesAStalledUploadOnTheClient(t *testing.T) {
	site := startSite(t, "proxy", "--stall-timeout", "1s", startUpstream(t, func(_ http.ResponseWriter, r *http.Request) {
		io.Copy(io.Discard, r.Body)
	}))
	v := newVisitor(t)
	v.base.Protocols = new(http.Protocols)
	v.base.Protocols.SetUnencryptedHTTP2(true)
	body, upload := io.Pipe()
	defer upload.Close()
	resp, err := v.Post(site.url, "text/plain", body)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	if resp.StatusCode != http.StatusRequestTimeout || strings.Contains(site.log.String(), "upstream failed") {
		t.Errorf("%s, log:\n%s", resp.Status, site.log)
	}
}

func TestProxyCarriesWebSockets(t *testing.T) {
	site := startSite(t, "proxy", "--minify", startUpstream(t, func(w http.ResponseWriter, r *http.Request) {
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			t.Error(err)
			return
		}
		stream := websocket.NetConn(r.Context(), conn, websocket.MessageText)
		defer stream.Close()
		io.Copy(stream, stream)
	}))
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	conn, _, err := websocket.Dial(ctx, site.url, &websocket.DialOptions{HTTPHeader: http.Header{"Accept-Encoding": {"br, gzip"}}})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(websocket.StatusNormalClosure, "")
	for _, want := range []string{"one", "two"} {
		if err := conn.Write(ctx, websocket.MessageText, []byte(want)); err != nil {
			t.Fatal(err)
		}
		if _, got, err := conn.Read(ctx); string(got) != want {
			t.Fatalf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestProxyDrainsAnEventStream(t *testing.T) {
	finish := make(chan struct{})
	site := startSite(t, "proxy", "--admin", "127.0.0.1:0", "--shutdown-timeout", "30s", startUpstream(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		io.WriteString(w, "data: first\n\n")
		w.(http.Flusher).Flush()
		select {
		case <-finish:
			io.WriteString(w, "data: last\n\n")
		case <-r.Context().Done():
		}
	}))
	v := newVisitor(t)
	resp := v.open(site.url)
	defer resp.Body.Close()
	events := bufio.NewReader(resp.Body)
	if line, err := events.ReadString('\n'); line != "data: first\n" {
		t.Fatalf("got %q, %v", line, err)
	}

	site.interrupt()
	if got := v.get(site.log.await(t, `admin=(\S+)`) + "/healthz"); got.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("health while draining: %s", got.Status)
	}
	close(finish)
	if rest, err := io.ReadAll(events); string(rest) != "\ndata: last\n\n" || err != nil || client.StatsOf(resp).Coding != "dense" {
		t.Errorf("got %q, %v, %+v", rest, err, client.StatsOf(resp))
	}
}
