package proxy

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/cmd/dense/internal/forwarded"
	"github.com/densehttp/dense/cmd/dense/internal/server"
	"github.com/densehttp/dense/middleware"
)

// rig is a proxy and its upstream, on loopback.
type rig struct {
	t               *testing.T
	front, upstream *httptest.Server
	proxy           *Proxy
}

// newRig proxies to handler, under the path base.
func newRig(t *testing.T, config Config, base string, handler http.HandlerFunc) rig {
	t.Helper()
	return newRigBehind(t, func(p *Proxy) http.Handler { return p }, config, base, handler)
}

// newRigBehind is newRig with something in front of the proxy.
func newRigBehind(t *testing.T, wrap func(*Proxy) http.Handler, config Config, base string, handler http.HandlerFunc) rig {
	t.Helper()
	upstream := httptest.NewServer(handler)
	t.Cleanup(upstream.Close)
	var err error
	if config.Upstream, err = ParseUpstream(upstream.URL + base); err != nil {
		t.Fatal(err)
	}
	config.Log = slog.New(slog.DiscardHandler)
	proxy := New(config)
	front := httptest.NewUnstartedServer(wrap(proxy))
	server.TrackConnections(front.Config)
	front.Start()
	t.Cleanup(front.Close)
	transport := front.Client().Transport.(*http.Transport)
	transport.DisableCompression, transport.ResponseHeaderTimeout = true, 20*time.Second
	return rig{t, front, upstream, proxy}
}

// open sends a request with fields given as names and values, and follows no redirect.
func (r rig) open(method, path string, fields ...string) *http.Response {
	r.t.Helper()
	req, err := http.NewRequestWithContext(r.t.Context(), method, r.front.URL+path, nil)
	if err != nil {
		r.t.Fatal(err)
	}
	req.Host = "site.example"
	for field := range slices.Chunk(fields, 2) {
		req.Header.Add(field[0], field[1])
	}
	resp, err := r.front.Client().Transport.RoundTrip(req)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { resp.Body.Close() })
	return resp
}

func (r rig) get(path string, fields ...string) (*http.Response, string) {
	r.t.Helper()
	resp := r.open(http.MethodGet, path, fields...)
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		r.t.Fatal(err)
	}
	return resp, string(body)
}

func TestRequestArrivesAsItWasSent(t *testing.T) {
	r := newRig(t, Config{}, "/base/", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Method, " ", r.RequestURI)
	})
	const path = "/a%2Fb//c/?x=1;y=%zz&&z"
	body, err := io.ReadAll(r.open("PROPFIND", path).Body)
	if string(body) != "PROPFIND /base"+path || err != nil {
		t.Errorf("got %q, %v", body, err)
	}
	for _, path := range []string{"/../x", "/%2e%2e/x", "/a/..%2f..%2fx", "/..;/x"} {
		if resp, body := r.get(path); resp.StatusCode != http.StatusBadRequest {
			t.Errorf("%s left the base path: %s", path, body)
		}
	}
}

// raw sends a request line as it is written, and returns the first response to it.
func (r rig) raw(line string) (*http.Response, string) {
	r.t.Helper()
	conn, err := net.Dial("tcp", r.front.Listener.Addr().String())
	if err != nil {
		r.t.Fatal(err)
	}
	defer conn.Close()
	io.WriteString(conn, line+"\r\nHost: site.example\r\n\r\n")
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return resp, string(body)
}

func TestTargetIsNotEscapedAnew(t *testing.T) {
	for _, base := range []string{"", "/a%2Fbase"} {
		r := newRig(t, Config{}, base, func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.RequestURI) })
		for _, target := range []string{"/", "/?", "/a|b", "/x%2Fy^z", "/{%2f}?q=|", "/%41%7e", "/caf\xc3\xa9%2F", `/"<\>`, "/a/./b//", "//a%2Fb[0]"} {
			if _, got := r.raw("GET " + target + " HTTP/1.1"); got != base+target {
				t.Errorf("%s under %q arrived as %s", target, base, got)
			}
		}
		if _, got := r.raw("GET http://site.example/a%2F|b HTTP/1.1"); got != base+"/a%2F|b" {
			t.Errorf("a whole URL arrived as %s", got)
		}
		want := map[string]string{"": "//a%2F%7Cb", "/a%2Fbase": "/a%2Fbase//a%2F|b"}[base]
		if _, got := r.raw("GET //a%2F|b HTTP/1.1"); got != want {
			t.Errorf("after two slashes: %s, want %s", got, want)
		}
		if resp, got := r.raw("GET /..#x HTTP/1.1"); base != "" && resp.StatusCode != http.StatusBadRequest {
			t.Errorf("left the base path: %s", got)
		}
	}
}

func TestEarlyHintsPassAndNoTypeIsGuessed(t *testing.T) {
	r := newRig(t, Config{}, "", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Link", "</a.css>; rel=preload")
		w.WriteHeader(http.StatusEarlyHints)
		w.Header()["Content-Type"] = nil
		io.WriteString(w, "<html><script>upload()</script>")
	})
	if resp, _ := r.raw("GET / HTTP/1.1"); resp.StatusCode != http.StatusEarlyHints || resp.Header.Get("Link") == "" {
		t.Errorf("first response: %s, %v", resp.Status, resp.Header)
	}
	if resp, _ := r.raw("GET / HTTP/1.0"); resp.StatusCode != http.StatusOK {
		t.Errorf("first response in HTTP/1.0: %s", resp.Status)
	}
	if resp, _ := r.get("/"); resp.Header["Content-Type"] != nil {
		t.Errorf("guessed %q", resp.Header["Content-Type"])
	}
}

func TestHostIsTheUpstreamsUnlessKept(t *testing.T) {
	sayHost := func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.Host) }
	r := newRig(t, Config{}, "", sayHost)
	if _, got := r.get("/"); got != r.upstream.Listener.Addr().String() {
		t.Errorf("by default: %q", got)
	}
	if _, got := newRig(t, Config{KeepHost: true}, "", sayHost).get("/"); got != "site.example" {
		t.Errorf("with KeepHost: %q", got)
	}
}

func TestForwardedFieldsAreBelievedOnlyFromTrustedPeers(t *testing.T) {
	names := []string{"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Port", "X-Real-Ip", "Forwarded", "X_Forwarded_For"}
	claims := []string{"192.0.2.1", "outer.example", "https", "443", "192.0.2.1", "for=192.0.2.1", "192.0.2.2"}
	var fields []string
	for i, name := range names {
		fields = append(fields, name, claims[i])
	}
	for peer, want := range map[string]string{
		"10.0.0.0/8": "127.0.0.1|site.example|http|||||",
		"127.0.0.1":  "192.0.2.1, 127.0.0.1|outer.example|https|443|192.0.2.1|for=192.0.2.1||",
	} {
		trusted, err := forwarded.ParseTrusted([]string{peer})
		if err != nil {
			t.Fatal(err)
		}
		_, got := newRig(t, Config{Trusted: trusted}, "", func(w http.ResponseWriter, r *http.Request) {
			for _, name := range names {
				fmt.Fprint(w, r.Header.Get(name), "|")
			}
		}).get("/", fields...)
		if got != want {
			t.Errorf("trusting %s:\n got %s\nwant %s", peer, got, want)
		}
	}
}

func TestUpgradeToHTTP2IsNotPassedOn(t *testing.T) {
	r := newRig(t, Config{}, "", func(w http.ResponseWriter, r *http.Request) { io.WriteString(w, r.Header.Get("Upgrade")) })
	for upgrade, want := range map[string]string{"h2c": "", "websocket, H2C": "", "websocket": "websocket"} {
		if _, got := r.get("/", "Connection", "Upgrade", "Upgrade", upgrade); got != want {
			t.Errorf("%q arrived as %q", upgrade, got)
		}
	}
}

func TestRedirectsStayOnTheProxy(t *testing.T) {
	for _, c := range []struct{ base, location, want string }{
		{"", "UPSTREAM/login?next=%2F#top", "/login?next=%2F#top"},
		{"", "UPSTREAM", "/"},
		{"", "https://HOST/login", "/login"},
		{"", "UPSTREAM//other.example/", "/other.example/"},
		{"", `UPSTREAM/\other.example/`, "/other.example/"},
		{"", "UPSTREAM/a%2Fb|c", "/a%2Fb|c"},
		{"", "/login", "/login"},
		{"", "https://other.example/x", "https://other.example/x"},
		{"/app", "UPSTREAM/app/a%2Fb", "/a%2Fb"},
		{"/app", "/app/login", "/login"},
		{"/app", "/apple", "/apple"},
		{"/app", "app/next", "app/next"},
	} {
		resp, _ := newRig(t, Config{}, c.base, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", strings.NewReplacer("UPSTREAM", "http://"+r.Host, "HOST", r.Host).Replace(c.location))
			w.WriteHeader(http.StatusFound)
		}).get("/")
		if got := resp.Header.Get("Location"); got != c.want {
			t.Errorf("%s under %q became %s, want %s", c.location, c.base, got, c.want)
		}
	}
}

func TestAdviceOnRefusedForms(t *testing.T) {
	for _, c := range []struct {
		keepHost bool
		origin   string
		want     int
	}{{false, "https://site.example", 1}, {false, "https://other.example", 0}, {false, "", 0}, {true, "https://site.example", 0}} {
		r := newRig(t, Config{KeepHost: c.keepHost}, "", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
		r.open(http.MethodPost, "/login", "Origin", c.origin)
		if got := r.proxy.Advice(); len(got) != c.want || c.want > 0 && got[0].Flag != "--keep-host" {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestAdviceOnRedirects(t *testing.T) {
	for _, c := range []struct {
		keepHost               bool
		location, cookie, want string
	}{
		{false, "http://HOST/next", "", "upstream-host --keep-host"},
		{false, "http://HOST/a?b", "", "upstream-host --keep-host, redirect-loop --keep-host"},
		{false, "https://site.example/a?b", "", "redirect-loop --keep-host"},
		{true, "https://HOST/a?b", "", "redirect-loop --trusted-proxies"},
		{true, "/a?b", "probe=1", ""},
		{false, "/a?c", "", ""},
	} {
		told := make(chan string, 10)
		config := Config{KeepHost: c.keepHost, Advisor: func(a middleware.Advice) { told <- a.Kind + " " + a.Flag }}
		r := newRig(t, config, "", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", strings.ReplaceAll(c.location, "HOST", r.Host))
			w.Header().Set("Set-Cookie", c.cookie)
			w.WriteHeader(http.StatusMovedPermanently)
		})
		for range 5 {
			r.get("/a?b", "Sec-Fetch-Mode", "navigate")
		}
		var got []string
		for len(told) > 0 {
			got = append(got, <-told)
		}
		if listed := r.proxy.Advice(); strings.Join(got, ", ") != c.want || len(listed) != len(got) || (len(got) > 0 && listed[0].Responses != 5) {
			t.Errorf("%+v: told %q, listed %+v", c, got, listed)
		}
	}
}

func TestUpstreamFailures(t *testing.T) {
	hang := newRig(t, Config{Timeout: 50 * time.Millisecond}, "", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	if resp, body := hang.get("/"); resp.StatusCode != http.StatusGatewayTimeout || body != "504 Gateway Timeout\n" {
		t.Errorf("silent upstream: %s, %q", resp.Status, body)
	}

	down := newRig(t, Config{}, "", http.NotFound)
	down.upstream.Close()
	if resp, body := down.get("/"); resp.StatusCode != http.StatusBadGateway || body != "502 Bad Gateway\n" {
		t.Errorf("closed upstream: %s, %q", resp.Status, body)
	}

	dying := newRig(t, Config{}, "", func(w http.ResponseWriter, _ *http.Request) {
		io.WriteString(w, "half")
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	})
	if body, err := io.ReadAll(dying.open("GET", "/").Body); err == nil {
		t.Errorf("upstream died in mid-body, but the client read %q without an error", body)
	}
}

func TestParseUpstreamRefusesMistakes(t *testing.T) {
	for _, text := range []string{"", "localhost:3000", "127.0.0.1:3000", "ftp://x", "http://", "http://:80", "http://x/?a=1", "http://u:secret@x", "http://u:secret%@x"} {
		if _, err := ParseUpstream(text); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestLoops(t *testing.T) {
	for _, c := range []struct {
		upstream, listen string
		want             bool
	}{
		{"http://localhost:8080", "127.0.0.1:8080", true},
		{"http://127.0.0.1", ":80", true},
		{"http://127.0.0.1:3000", "127.0.0.1:8080", false},
		{"http://127.0.0.1:8080", "192.0.2.1:8080", false},
		{"http://app:8080", ":8080", false},
	} {
		if upstream, err := ParseUpstream(c.upstream); err != nil || Loops(upstream, c.listen) != c.want {
			t.Errorf("%+v: %v", c, err)
		}
	}
}
