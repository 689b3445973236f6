package caddy

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/caddytest"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// The browser's part is TestCaddy in wasm/browsertest.
func TestInRealCaddy(t *testing.T) {
	program := caddytest.Build(t)
	for name, test := range map[string]func(*testing.T, string){
		"file_server":     testFileServer,
		"reverse_proxy":   testReverseProxy,
		"error pages":     testErrorPages,
		"other handlers":  testOtherHandlers,
		"reload":          testReload,
		"metrics and log": testMetricsAndLog,
		"failing disk":    testFailingDisk,
		"redis":           testRedis,
	} {
		t.Run(name, func(t *testing.T) { test(t, program) })
	}
}

func testFileServer(t *testing.T, program string) {
	root := t.TempDir()
	for _, name := range []string{"/index.html", "/one.html", "/second.html"} {
		check(t, os.WriteFile(filepath.Join(root, name), []byte(page(name)), 0o600))
	}
	v := visit(t, caddytest.Start(t, program, "", site("root "+root, "try_files {path} /index.html", "file_server", "dense")))
	v.wantDense("/one.html", false)
	v.wantDense("/second.html", true)

	if _, body := v.get("/one.html", "Sec-Fetch-Dest", "document"); !strings.Contains(body, wasm.Script) {
		t.Errorf("a browser's page has no script tag: %.200q", body)
	}
	resp, _ := v.get(wasm.Script)
	wantIn(t, resp.Header.Get("Content-Type"), "javascript") // not what try_files makes of it

	resp, _ = v.get("/one.html", "Accept-Encoding", "br")
	wantIn(t, resp.Header.Get("Content-Encoding"), "br")
	resp, _ = v.get("/one.html", "Accept-Encoding", "br", "If-None-Match", resp.Header.Get("ETag"))
	wantIn(t, resp.Status, "304")
	if resp, body := v.get("/one.html", "Range", "bytes=10-999"); resp.StatusCode != http.StatusPartialContent || body != page("/one.html")[10:1000] {
		t.Errorf("a range came with %s as %.100q", resp.Status, body)
	}
}

func testReverseProxy(t *testing.T, program string) {
	server := caddytest.Start(t, program, "", site("dense", "reverse_proxy "+application(t)))
	v := visit(t, server)
	v.wantDense("/one", false)
	v.wantDense("/second", true)

	events := v.open("/events")
	if line, err := bufio.NewReader(events.Body).ReadString('\n'); line != "data: first\n" || client.StatsOf(events).Coding != negotiate.Dense {
		t.Errorf("an open stream gave %q, %v as %+v", line, err, client.StatsOf(events))
	}
	events.Body.Close()

	if resp, err := v.hc.Get(v.url + "/broken"); err == nil {
		if _, err := io.ReadAll(resp.Body); err == nil {
			t.Error("a response that broke off looks whole")
		}
		resp.Body.Close()
	}

	conn, _, err := websocket.Dial(t.Context(), v.url+"/socket", &websocket.DialOptions{HTTPHeader: http.Header{"Accept-Encoding": {"br"}}})
	check(t, err)
	defer conn.CloseNow()
	check(t, conn.Write(t.Context(), websocket.MessageText, []byte("hello")))
	if _, echo, err := conn.Read(t.Context()); string(echo) != "hello" {
		t.Errorf("the WebSocket gave %q, %v", echo, err)
	}
	v.wantDense("/third", true)

	check(t, server.Reload("", site("dense {", "keep_accept_encoding", "}", "reverse_proxy "+application(t))))
	if resp, body := visit(t, server).get("/one"); body != page("/one") || client.StatsOf(resp).Coding != negotiate.Gzip {
		t.Errorf("with keep_accept_encoding the application's gzip came as %+v", client.StatsOf(resp))
	}
}

func testErrorPages(t *testing.T, program string) {
	filler := strings.Repeat("Sorry. ", 100)
	routes := "dense\nreverse_proxy /app/* " + application(t) + "\nreverse_proxy /dies " + application(t) + "\nerror /secret 403\nfile_server"
	respond := `header Content-Type text/plain` + "\n" + `respond "{err.status_code} ` + filler + `"`
	for _, c := range []struct {
		handleErrors string
		coding       negotiate.Coding
	}{
		{"", negotiate.Identity},
		{"handle_errors {\n" + respond + "\n}", negotiate.Identity},
		{"handle_errors {\ndense\n" + respond + "\n}", negotiate.Dense},
	} {
		server := caddytest.Start(t, program, "", site(routes, c.handleErrors))
		v := visit(t, server)
		v.wantDense("/app/one", false)
		for path, status := range map[string]string{"/missing": "404", "/secret": "403", "/dies": "502"} {
			want := status + " " + filler
			if c.handleErrors == "" {
				want = ""
			}
			if resp, body := v.get(path); resp.Status[:3] != status || body != want || client.StatsOf(resp).Coding != c.coding {
				t.Errorf("with %.40q, %s came with %s as %+v: %.50q", c.handleErrors, path, resp.Status, client.StatsOf(resp), body)
			}
			// A client may refuse plain bodies, and still must not be told that this one is encoded.
			resp, body := v.get(path, "Accept-Encoding", "gzip, identity;q=0")
			if encoded := resp.Header.Get("Content-Encoding") != ""; encoded == (body == want) {
				t.Errorf("with %.40q, %s came with %v: %.50q", c.handleErrors, path, resp.Header, body)
			}
		}
		v.wantDense("/app/second", true)
		if n := strings.Count(metricsOf(t, server), `status="2xx"`); n != 2 {
			t.Errorf("two kinds of response succeeded, but the metrics show %d", n)
		}
	}
}

func testOtherHandlers(t *testing.T, program string) {
	v := visit(t, caddytest.Start(t, program, "", site(
		"dense {\nlogout_path /leave\n}",
		"encode gzip",
		"header >Cache-Control private",
		"rewrite /leave /elsewhere",
		"request_header Note set",
		"rewrite /before /after",
		`respond /after "{header.Note} {path}, offer: {header.Dense-Session}"`,
		"reverse_proxy "+application(t),
	)))
	v.wantDense("/one", false)
	resp, _ := v.get("/one", "Accept-Encoding", "dense", negotiate.SessionField, "d1")
	wantIn(t, resp.Header.Get("Cache-Control"), "no-store")
	wantIn(t, resp.Header.Get("Dense-Cache-Control"), "private")

	if _, body := v.get("/before"); body != "set /after, offer: " {
		t.Errorf("the placeholders gave %q", body)
	}
	v.wantDense("/second", true)
	v.get("/leave")
	v.wantDense("/third", false)
}

func testReload(t *testing.T, program string) {
	proxy := "reverse_proxy " + application(t)
	server := caddytest.Start(t, program, "", site("dense", proxy))
	v := visit(t, server)
	v.wantDense("/one", false)
	reload := func(directives ...string) error {
		defer v.hc.CloseIdleConnections() // they may still lead to the old configuration
		return server.Reload("", site(directives...))
	}

	check(t, reload("dense", "header Version 2", proxy))
	resp, _ := v.get("/one")
	wantIn(t, resp.Header.Get("Version"), "2")
	v.wantDense("/second", true)

	if err := reload("dense {", "brotli_level 12", "}", proxy); err == nil || !strings.Contains(err.Error(), "Caddyfile:12") {
		t.Errorf("a bad Caddyfile gave %v", err)
	}
	if err := reload("dense", "handle /x {", "dense {", "prefix {env.DENSE_TEST_UNSET}", "}", "}", proxy); err == nil {
		t.Error("a configuration that cannot start was loaded")
	}
	v.wantDense("/third", true)
	wantIn(t, metricsOf(t, server), `dense_sessions_created_total{budget="1"} 1`+"\n")

	// Other settings take effect at once, and the session goes on.
	check(t, reload("dense {", "codings dense gzip", "gzip_level 9", "memory 256MiB", "logout_path /leave", "minify", "no_script", "}", proxy))
	resp, _ = v.get("/one", "Accept-Encoding", "br, gzip")
	wantIn(t, resp.Header.Get("Content-Encoding"), "gzip")
	check(t, reload("dense {", "install now", "}", proxy))
	v.wantDense("/fourth", true)

	// It does not where it would change its owner, its seal or its room.
	cache := "cache_dir " + t.TempDir()
	for _, settings := range []string{"identity_cookie sid", "identity_cookie sid\nlearn_no_store", "identity_cookie sid", cache, cache + "\nmemory 32MiB"} {
		check(t, reload("dense {", settings, "}", proxy))
		v.wantDense("/one", false)
		v.wantDense("/second", true)
	}
}

func testMetricsAndLog(t *testing.T, program string) {
	proxy := "reverse_proxy " + application(t)
	sites := site("handle /a/* {\ndense\n}", "handle /b/* {\ndense {\ngzip_level 1\n}\n}", "handle /c/* {\ndense {\nmemory 8MiB\n}\n}", proxy)
	server := caddytest.Start(t, program, "", sites)
	log := filepath.Join(server.Dir, "second log")
	check(t, server.Reload("log {\noutput file \""+log+"\"\n}", sites))

	v := visit(t, server)
	v.wantDense("/a/one", false)
	v.wantDense("/b/second", true)
	for range 10 {
		v.get("/a/page?cache=no-transform", "Sec-Fetch-Dest", "document")
		v.get("/b/page?cache=no-transform", "Sec-Fetch-Dest", "document")
	}
	wantIn(t, metricsOf(t, server),
		`dense_responses_total{budget="1",coding="dense",reason="session",status="2xx"} 1`,
		`dense_advice_responses_total{budget="1",kind="no-transform"} 20`,
		`dense_memory_budget_bytes{budget="2"}`,
		"caddy_admin_http_requests_total")
	text, err := os.ReadFile(log)
	check(t, err)
	wantIn(t, string(text), `"logger":"http.handlers.dense"`, `"site":"127.0.0.1:`)
	if n := strings.Count(string(text), `"setting":"ignore_no_transform"`); n != 2 {
		t.Errorf("two blocks gave cause for advice, which was logged %d times", n)
	}
}

func testFailingDisk(t *testing.T, program string) {
	file := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(file, nil, 0o600))
	server := caddytest.Start(t, program, "", site("dense {", "cache_dir "+filepath.Join(file, "cache"), "}", "reverse_proxy "+application(t)))
	visit(t, server).wantDense("/one", false)
	warning := regexp.MustCompile(`"level":"warn".*"logger":"http.handlers.dense".*cache folder`)
	for deadline := time.Now().Add(time.Minute); !warning.MatchString(server.Log()); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the module's logger was not told")
		}
	}
}

func testRedis(t *testing.T, program string) {
	t.Setenv("REDIS_URL", redistest.Start(t).URL)
	key := filepath.Join(t.TempDir(), "key")
	check(t, os.WriteFile(key, []byte(strings.Repeat("5a", 32)+"\n"), 0o600))
	sites := func(memory string) string {
		return site("dense {", "redis {env.REDIS_URL}", "redis_key {file."+key+"}", "redis_timeout 30s", memory, "}", "reverse_proxy "+application(t))
	}
	server := caddytest.Start(t, program, "", sites("memory 64MiB"))
	v := visit(t, server)
	v.wantDense("/one", false)
	check(t, server.Reload("", sites("memory 32MiB")))
	v.hc.CloseIdleConnections()
	v.wantDense("/second", true)
}
