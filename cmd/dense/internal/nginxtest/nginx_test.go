package nginxtest

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// text is a page as one user should see it. Only /private/ depends on the user.
func text(path, user string) string {
	if !strings.HasPrefix(path, "/private/") {
		user = "everybody"
	}
	return fmt.Sprintf("<!doctype html><h1>%s for %s</h1>\n%s", path, user, strings.Repeat("<p>Some words.</p>\n", 50))
}

// application invites caches to keep its pages in each way that nginx knows.
func application(w http.ResponseWriter, r *http.Request) {
	switch kind, _, _ := strings.Cut(r.URL.Path[1:], "/"); kind {
	case "private":
		w.Header().Set("Cache-Control", "private")
	case "public":
		w.Header().Set("Cache-Control", "public, max-age=600")
	case "expires":
		w.Header().Set("Expires", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat))
	case "accel":
		w.Header().Set("X-Accel-Expires", "600")
	}
	w.Header().Set("ETag", `"v1"`)
	http.ServeContent(w, r, "page.html", time.Unix(1e9, 0), strings.NewReader(text(r.URL.Path, r.Header.Get("X-User"))))
}

var sharedPaths = []string{"/public/", "/expires/", "/accel/", "/unmarked/"}

type visitor struct {
	*testing.T
	name, site string
	transport  http.RoundTripper
}

// newVisitor returns a visitor who offers dense, or else one who sends the very
// same Accept-Encoding but no offer, as two browsers do of which only one has the worker.
func newVisitor(t *testing.T, name, site string, offers bool) visitor {
	base := new(http.Transport)
	t.Cleanup(base.CloseIdleConnections)
	return visitor{t, name, site, &client.Transport{Base: roundTripper(func(req *http.Request) (*http.Response, error) {
		req = req.Clone(req.Context())
		req.Header.Set("Accept-Encoding", "gzip, br")
		if !offers {
			req.Header.Del(negotiate.SessionField)
		}
		resp, err := base.RoundTrip(req)
		if err == nil && resp.Header.Get("Content-Encoding") == "dense" && (!offers || resp.Header.Get("X-Cache") == "HIT") {
			t.Errorf("%s was handed another's dense body for %s", name, req.URL.Path)
		}
		return resp, err
	})}}
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

func (v visitor) open(path string) *http.Response {
	v.Helper()
	req, err := http.NewRequestWithContext(v.Context(), http.MethodGet, v.site+path, nil)
	if err != nil {
		v.Fatal(err)
	}
	req.Header.Set("X-User", v.name)
	resp, err := (&http.Client{Transport: v.transport, Timeout: time.Minute}).Do(req)
	if err != nil {
		v.Fatal(err)
	}
	return resp
}

// get checks the page, and returns how it came and whether from nginx's cache.
func (v visitor) get(path string) (stats client.Stats, cached bool) {
	v.Helper()
	resp := v.open(path)
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); err != nil || string(body) != text(path, v.name) {
		v.Errorf("%s read %s as %.80q, %v", v.name, path, body, err)
	}
	return client.StatsOf(resp), resp.Header.Get("X-Cache") == "HIT"
}

func TestNobodyIsHandedAnothersBody(t *testing.T) {
	for name, c := range map[string]struct {
		directives string
		paths      []string
	}{
		"defaults":     {"", append([]string{"/private/"}, sharedPaths...)},
		"revalidating": {"proxy_http_version 1.1; proxy_cache_revalidate on; proxy_cache_lock on;", append([]string{"/private/"}, sharedPaths...)},
		// Common for sites that have no private pages.
		"ignoring Cache-Control": {"proxy_ignore_headers Cache-Control Expires Set-Cookie;", sharedPaths},
	} {
		t.Run(name, func(t *testing.T) {
			site := startNginx(t, middleware.Handler(http.HandlerFunc(application)), c.directives)
			ada, bob := newVisitor(t, "ada", site, true), newVisitor(t, "bob", site, true)
			cy, dee := newVisitor(t, "cy", site, false), newVisitor(t, "dee", site, false)
			for i, path := range c.paths {
				for _, v := range []visitor{ada, bob} {
					if stats, _ := v.get(path); stats.Coding != negotiate.Dense || stats.Resumed != (i > 0) {
						t.Errorf("%s got %s as %+v", v.name, path, stats)
					}
				}
				// Ordinary responses are still cached, and are good for everybody.
				cy.get(path)
				for _, v := range []visitor{dee, ada} {
					if _, cached := v.get(path); cached != (path != "/private/") {
						t.Errorf("%s got %s from the cache: %t", v.name, path, cached)
					}
				}
			}
		})
	}
}

func TestNginxCompressesOnlyWhatIsPlain(t *testing.T) {
	m, err := middleware.New(middleware.Options{Codings: []negotiate.Coding{negotiate.Dense}})
	if err != nil {
		t.Fatal(err)
	}
	site := startNginx(t, m.Handler(http.HandlerFunc(application)), "")
	for offers, want := range map[bool]negotiate.Coding{true: negotiate.Dense, false: negotiate.Gzip} {
		if stats, _ := newVisitor(t, "ada", site, offers).get("/private/"); stats.Coding != want {
			t.Errorf("got %+v, want %s", stats, want)
		}
	}
}

func TestEventsPassAsTheyAreFlushed(t *testing.T) {
	site := startNginx(t, middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.Header().Set("X-Accel-Buffering", "no")
		io.WriteString(w, "data: first\n\n")
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})), "")
	resp := newVisitor(t, "ada", site, true).open("/events")
	defer resp.Body.Close()
	line, err := bufio.NewReader(resp.Body).ReadString('\n')
	if stats := client.StatsOf(resp); line != "data: first\n" || stats.Coding != negotiate.Dense {
		t.Errorf("read %q, %v, as %+v", line, err, stats)
	}
}
