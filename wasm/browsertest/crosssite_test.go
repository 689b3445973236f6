package browsertest

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/densehttp/dense/negotiate"
)

// crossings are the ways in which a page of another site can send a browser to an address.
var crossings = map[string]func(t *tab, other *site, url string){
	"link":     func(t *tab, _ *site, url string) { t.follow(url) },
	"redirect": func(t *tab, other *site, url string) { t.follow(other.url("/bounce?to=" + url)) },
	"noreferrer": func(t *tab, _ *site, url string) {
		t.act(js(`Object.assign(document.createElement("a"), {href: %s, rel: "noreferrer"}).click()`, url))
	},
	"frame": func(t *tab, _ *site, url string) {
		t.run(js(`await new Promise((onload) => document.body.append(Object.assign(document.createElement("iframe"), {src: %s, onload})))`, url))
	},
	"get":  func(t *tab, _ *site, url string) { t.submit("GET", url); t.want("document.title", "typed") },
	"post": func(t *tab, _ *site, url string) { t.submit("POST", url); t.want("document.title", "typed") },
}

// target is a site's page that notes what the application is told of each request.
type target struct {
	mu       sync.Mutex
	requests map[string][]http.Header
}

func (g *target) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mu.Lock()
	g.requests[r.URL.Path] = append(g.requests[r.URL.Path], r.Header.Clone())
	g.mu.Unlock()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	io.WriteString(w, "<!DOCTYPE html><title>"+r.FormValue("note")+"</title>"+prose("target"))
	if strings.HasSuffix(r.URL.Path, "/streamed") {
		_ = http.NewResponseController(w).Flush() // a failure shows in the browser
		io.WriteString(w, strings.Repeat(prose("more"), 8))
	}
}

func (g *target) asked(path string) []http.Header {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.requests[path]
}

// A worker that touches a navigation in the wrong way makes WebKit ask again as
// if from the site itself, about one time in four. So each way is tried many times.
func TestCrossSiteRequestsStayCrossSite(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		rounds := map[string]int{chromium: 2, firefox: 2, webkit: 6}[b.kind]
		if *fullMatrix {
			rounds = 40
		}
		s, other := newSite(t), newSite(t)
		s.quiet, other.quiet, other.head = true, true, ""
		s.mux.HandleFunc("/login", func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["Set-Cookie"] = []string{"strict=1; SameSite=Strict", "lax=1; SameSite=Lax"}
			io.WriteString(w, "welcome")
		})
		app := &target{requests: map[string][]http.Header{}}
		s.mux.Handle("/target/", app)
		other.mux.HandleFunc("/bounce", func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, r.FormValue("to"), http.StatusFound)
		})
		tab := b.open(s)
		var paths []string
		cross := func(round string) {
			for _, way := range slices.Sorted(maps.Keys(crossings)) {
				tab.load(other.url("/page/lure"))
				paths = append(paths, "/target/"+way+"/"+round)
				crossings[way](tab, other, s.url(paths[len(paths)-1]))
			}
		}

		tab.load("/login")
		cross("without")
		paths = nil
		tab.install()
		tab.visitDense("/page/first")
		for round := range rounds {
			cross(fmt.Sprint(round, []string{"/whole", "/streamed"}[round%2]))
		}

		// The session is still there, and the cookie is one that could have been gained.
		tab.load("/page/back")
		if e := tab.resume("/page/last"); !strings.Contains(e.request.Get("Cookie"), "strict=1") {
			t.Errorf("the site's own link has the cookies %q", e.request.Get("Cookie"))
		}
		if s.seen("/target/link/0/whole")[0].request.Get(negotiate.PreloadField) == "" && b.kind == chromium {
			t.Error("a link from another site did not pass the worker")
		}
		for _, path := range paths {
			way := strings.Split(path, "/")[2]
			for _, with := range app.asked(path) {
				b.compareCrossing(t, path, app.asked("/target/" + way + "/without")[0], with)
			}
			if n := len(app.asked(path)); n != 1 {
				t.Errorf("%s reached the application %d times", path, n)
			}
			for _, e := range s.seen(path) {
				if e.size > 0 { // Firefox's preload is answered with nothing, and the browser asks by itself
					e.wantRung0()
				}
				if e.reply() != (negotiate.Reply{}) {
					t.Errorf("%s came as %q, with the session field %q", path, e.coding(), e.response.Get(negotiate.SessionField))
				}
			}
		}
	})
}

func (b *browser) compareCrossing(t *testing.T, path string, without, with http.Header) {
	if strings.Contains(with.Get("Cookie"), "strict") {
		t.Errorf("%s has the cookies %q", path, with.Get("Cookie"))
	}
	if site := with.Get("Sec-Fetch-Site"); site != "cross-site" {
		t.Errorf("%s has Sec-Fetch-Site: %s", path, site)
	}
	all := without.Clone()
	maps.Copy(all, with)
	for name := range all {
		c := change{engine: b.kind, worker: true, plan: &plan{Way: "navigation"}, name: "field " + strings.ToLower(name), from: without.Get(name), to: with.Get(name)}
		if c.from != c.to && !c.documented() {
			t.Errorf("%s: %s is %q, and without the worker %q", path, name, c.to, c.from)
		}
	}
}
