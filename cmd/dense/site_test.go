package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/certtest"
)

// logBuffer collects what a running command writes.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// await waits for a match of pattern, and returns its last group.
func (b *logBuffer) await(t *testing.T, pattern string) string {
	t.Helper()
	re := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := re.FindStringSubmatch(b.String()); match != nil {
			return match[len(match)-1]
		}
	}
	t.Fatalf("no %s in the log:\n%s", pattern, b)
	return ""
}

const listeningPattern = `listening"?\W+url\W+(http[^\s"]+)`

// runningSite is dense serve, proxy or demo, in this process.
type runningSite struct {
	url       string
	log       *logBuffer
	interrupt func()
}

// startSite runs a command on a free port until the test ends, and then wants it to stop cleanly.
func startSite(t *testing.T, args ...string) runningSite {
	t.Helper()
	ctx, interrupt := context.WithCancel(t.Context())
	log, status := new(logBuffer), make(chan int)
	var stdout strings.Builder
	go func() { status <- run(ctx, append(args, "--listen", "127.0.0.1:0"), nil, &stdout, log) }()
	t.Cleanup(func() {
		interrupt()
		if got := <-status; got != exitOK || stdout.Len() > 0 {
			t.Errorf("status %d, stdout %q, log:\n%s", got, stdout.String(), log)
		}
	})
	return runningSite{log.await(t, listeningPattern), log, interrupt}
}

// visitor is one client, with its own session.
type visitor struct {
	t    *testing.T
	base *http.Transport
	*http.Client
}

func newVisitor(t *testing.T) visitor {
	base := &http.Transport{ForceAttemptHTTP2: true, DisableCompression: true}
	t.Cleanup(base.CloseIdleConnections)
	return visitor{t, base, &http.Client{Transport: &client.Transport{Base: base}, Timeout: 30 * time.Second}}
}

type fetched struct {
	*http.Response
	client.Stats
	body string
}

// open sends a GET with fields given as names and values.
func (v visitor) open(url string, fields ...string) *http.Response {
	v.t.Helper()
	req, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		v.t.Fatal(err)
	}
	for field := range slices.Chunk(fields, 2) {
		req.Header.Set(field[0], field[1])
	}
	resp, err := v.Do(req)
	if err != nil {
		v.t.Fatal(err)
	}
	return resp
}

func (v visitor) get(url string, fields ...string) fetched {
	v.t.Helper()
	resp := v.open(url, fields...)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		v.t.Fatal(err)
	}
	return fetched{resp, client.StatsOf(resp), string(body)}
}

var sitePage = "<!doctype html>\n<html>\n<head>\n<title>A page</title>\n</head>\n<body>\n" +
	strings.Repeat("    <p>Some   words,   and   more   words.</p>\n", 100) + "</body>\n</html>\n"

var asNavigation = []string{"Sec-Fetch-Mode", "navigate", "Sec-Fetch-Dest", "document", "Sec-Fetch-Site", "none"}

func siteFile(t *testing.T, name, content string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func siteDir(t *testing.T) string { return filepath.Dir(siteFile(t, "index.html", sitePage)) }

func TestServeKeepsASessionOverTLSAndHTTP2(t *testing.T) {
	cert := certtest.Write(t, t.TempDir())
	site := startSite(t, "serve", siteDir(t), "--tls-cert", cert.CertFile, "--tls-key", cert.KeyFile)
	v := newVisitor(t)
	v.base.TLSClientConfig = cert.Client()
	for _, resumed := range []bool{false, true} {
		if got := v.get(site.url); got.body != sitePage || got.Coding != "dense" || got.Resumed != resumed || got.ProtoMajor != 2 {
			t.Errorf("%s, %+v", got.Proto, got.Stats)
		}
	}
}

func TestScriptTagGoesToNavigationsByDefault(t *testing.T) {
	for _, c := range []struct {
		flags  []string
		script string
	}{{nil, "/_dense/dense.js"}, {[]string{"--prefix", "/app"}, "/app/_dense/dense.js"}, {[]string{"--no-script"}, ""}} {
		for _, args := range [][]string{{"serve", siteDir(t)}, {"proxy", startUpstream(t, servePage)}} {
			site, v := startSite(t, append(args, c.flags...)...), newVisitor(t)
			want := sitePage
			if c.script != "" {
				want = strings.Replace(want, "</head>", `<script src="`+c.script+`" async></script></head>`, 1)
				if got := v.get(site.url + c.script); !strings.Contains(got.Header.Get("Content-Type"), "javascript") {
					t.Errorf("%s %q: the script is %s, %v", args[0], c.flags, got.Status, got.Header)
				}
			}
			if got := v.get(site.url, asNavigation...); got.body != want {
				t.Errorf("%s %q: page begins %.150q", args[0], c.flags, got.body)
			}
		}
	}
}

func TestVariablesSetFlagsButDoNotOverrideThem(t *testing.T) {
	t.Setenv("DENSE_CODINGS", "gzip, br\r")
	t.Setenv("DENSE_LISTEN", "overridden")
	t.Setenv("DENSE_MEMORY", "")
	if got := newVisitor(t).get(startSite(t, "serve", siteDir(t)).url); got.Coding != "gzip" {
		t.Errorf("with the variable: %+v", got.Stats)
	}
	if got := newVisitor(t).get(startSite(t, "serve", siteDir(t), "--codings", "zstd").url); got.Coding != "zstd" {
		t.Errorf("with the flag too: %+v", got.Stats)
	}
	t.Setenv("DENSE_MEMORY", "plenty")
	if got := runDense(t, "", "serve", "."); got.status != exitUsage || !strings.Contains(got.stderr, "DENSE_MEMORY") {
		t.Errorf("with a bad value: %+v", got)
	}
}

func TestFailingDiskIsLoggedInTheChosenFormat(t *testing.T) {
	dir := siteDir(t)
	site := startSite(t, "serve", dir, "--cache-dir", filepath.Join(dir, "index.html", "cache"), "--log-format", "json")
	site.log.await(t, `"level":"WARN","msg":"dense: the cache folder failed`)
}

func TestAdminAndAccessLogExplainResponses(t *testing.T) {
	site := startSite(t, "serve", siteDir(t), "--admin", "127.0.0.1:0", "--access-log", "--log-format", "json", "--memory", "64MiB", "--trusted-proxies", "127.0.0.1")
	admin, v := site.log.await(t, `"admin":"(.*?)"`), newVisitor(t)
	dense := v.get(site.url+"/?token=secret", "X-Forwarded-For", "192.0.2.1")
	v.get(site.url, "Accept-Encoding", "gzip")
	site.log.await(t, `"client":"192.0.2.1","method":"GET","path":"/","status":200,"coding":"dense","reason":"new-session"`)
	site.log.await(t, `"coding":"gzip","reason":"not-offered".*"rung":"0"`)
	if strings.Contains(site.log.String(), "secret") {
		t.Errorf("the query was logged:\n%s", site.log)
	}

	metrics := v.get(admin + "/metrics").body
	for _, want := range []string{
		`dense_responses_total{coding="gzip",reason="not-offered",status="2xx"} 1`,
		fmt.Sprintf(`dense_plain_bytes_total{coding="dense"} %d`, len(sitePage)),
		fmt.Sprintf(`dense_wire_bytes_total{coding="dense"} %d`, dense.Wire),
		`dense_rung_responses_total{rung="0"} 1`,
		`dense_rung_responses_total{rung="2"} 1`,
		`dense_sessions{state="new"} 1`,
		`dense_memory_budget_bytes 6.7108864e+07`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("no %s in the metrics", want)
		}
	}
	if got := v.get(admin + "/healthz"); got.body != "ok\n" {
		t.Errorf("health: %s", got.Status)
	}
	if got := v.get(site.url + "/metrics"); got.StatusCode != http.StatusNotFound {
		t.Errorf("metrics on the public address: %s", got.Status)
	}
}

func TestSiteMistakesAreNamed(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	t.Setenv("DENSE_LISTEN", taken.Addr().String()) // so that an unnoticed mistake ends too
	t.Chdir(siteDir(t))
	for _, c := range []struct {
		line, want string
		status     int
	}{
		{"serve", "the directory", exitUsage},
		{"serve missing", "missing", exitFailure},
		{"serve index.html", "not a directory", exitFailure},
		{"serve .", "in use: choose another address with --listen", exitFailure},
		{"serve . --listen 127.0.0.1:0 --admin " + taken.Addr().String(), "with --admin", exitFailure},
		{"serve . --listen 8080", "--listen", exitUsage},
		{"serve . --tls-cert index.html", "--tls-key", exitUsage},
		{"serve . --tls-cert index.html --tls-key index.html", "certificate index.html", exitFailure},
		{"serve . --memory 256", "--memory: 256 bytes", exitUsage},
		{"serve . --memory 0", "--memory", exitUsage},
		{"serve . --brotli-level 12", "--brotli-level: 12", exitUsage},
		{"serve . --zstd-level 23", "--zstd-level: 23", exitUsage},
		{"serve . --gzip-level 10", "--gzip-level: 10", exitUsage},
		{"serve . --min-size 9TB", "--min-size:", exitUsage},
		{"serve . --media-types html", "--media-types:", exitUsage},
		{"serve . --codings lzma", "--codings:", exitUsage},
		{"serve . --install later", "earned, now", exitUsage},
		{"serve . --cache-size 1G", "needs --cache-dir", exitUsage},
		{"serve . --logout-path logout", "--logout-path:", exitUsage},
		{"serve . --codes etdc", "--codes:", exitUsage},
		{"serve . --prefix app", "--prefix:", exitUsage},
		{"serve . --session-ttl 1ms", "--session-ttl:", exitUsage},
		{"serve . --stall-timeout 30", "30s", exitUsage},
		{"serve . --log-format xml", "text, json", exitUsage},
		{"serve . --identity-cookie id=1", "--identity-cookie", exitUsage},
		{"serve . --trusted-proxies nginx", "--trusted-proxies", exitUsage},
		{"serve . --redis 127.0.0.1", "--redis", exitUsage},
		{"serve . --redis-key 00", "needs --redis", exitUsage},
		{"serve . --redis unix:///nonexistent --redis-key secret", "--redis-key", exitUsage},
		{"proxy localhost:3000", "http://127.0.0.1:3000", exitUsage},
		{"proxy http://" + taken.Addr().String(), "own address", exitUsage},
		{"demo --goroot missing", "--goroot", exitFailure},
	} {
		got := runDense(t, "", strings.Fields(c.line)...)
		if got.status != c.status || got.stdout != "" || !strings.Contains(got.stderr, c.want) || strings.Contains(got.stderr, "secret") {
			t.Errorf("dense %s: %+v; want status %d and %q", c.line, got, c.status, c.want)
		}
	}
}

func TestSIGTERMStopsASite(t *testing.T) {
	site := startSite(t, "serve", siteDir(t))
	self, err := os.FindProcess(os.Getpid())
	if err != nil {
		t.Fatal(err)
	}
	if err := self.Signal(syscall.SIGTERM); err != nil {
		t.Skipf("no signals on this system: %v", err)
	}
	site.log.await(t, "msg=stopping")
}
