package browsertest

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const (
	announceField  = "Use-As-Dictionary"
	availableField = "Available-Dictionary"
)

// newPlainSite returns a site whose pages have no script tag, and so stay on the lower rungs.
func newPlainSite(t *testing.T, opts middleware.Options) *site {
	s := newSite(t)
	s.head = ""
	s.protectPlain(opts)
	return s
}

// protectPlain is protect, with a way for waitForDictionary to ask that the middleware does not see.
func (s *site) protectPlain(opts middleware.Options) {
	inner := s.protect(opts)
	s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery == "offered" {
			setFields(w, "Content-Type", "text/javascript", "Cache-Control", "no-store")
			io.WriteString(w, js("window.offered = %s", r.Header.Get(availableField)))
			return
		}
		inner.ServeHTTP(w, r)
	}))
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return ":" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

// waitForDictionary waits until Chromium has stored a page, and offers it.
func (t *tab) waitForDictionary(path string) {
	t.tb.Helper()
	t.waitFor(js(`(await (await fetch("/?offered")).text()).includes(%s)`, hashOf(t.site.page(path))))
}

// afterScript returns an expression that runs a script and then gives a global variable.
func afterScript(url, variable string) string {
	return js(`await new Promise((done) => document.head.append(Object.assign(document.createElement("script"),
		{src: %s, onload: () => done(window[%s]), onerror: () => done("failed")})))`, url, variable)
}

// visitKept is visit for a page that must become the dictionary.
func (t *tab) visitKept(path string) exchange {
	t.tb.Helper()
	e := t.visit(path)
	t.waitForDictionary(path)
	return e
}

// begin opens a tab on a site's first page, and waits until that is the dictionary.
func (b *browser) begin(s *site, path string) *tab {
	s.tb.Helper()
	t := b.open(s)
	t.load(path)
	s.only(path).wantCoding("br")
	t.waitForDictionary(path)
	return t
}

// pagePolicies are the ways in which applications say that a page must be asked for again.
var pagePolicies = map[string][]string{
	"none":       nil,
	"no-cache":   {"Cache-Control", "no-cache"},
	"revalidate": {"Cache-Control", "private, max-age=0, must-revalidate"},
	"expired":    {"Expires", "Thu, 01 Jan 1970 00:00:00 GMT", "Pragma", "no-cache"},
}

func TestSecondPageIsADelta(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		for coding, codings := range map[string][]negotiate.Coding{"dcb": nil, "dcz": {negotiate.DCZ, negotiate.Brotli}} {
			s := newPlainSite(t, middleware.Options{Codings: codings})
			s.pageWith("/fresh", "Cache-Control", "max-age=600")
			s.mux.HandleFunc("/cookie", func(w http.ResponseWriter, r *http.Request) {
				setFields(w, "Set-Cookie", "flavour=oat")
				s.servePage(w, r)
			})
			paths := []string{"/fresh", "/cookie"}
			for name, fields := range pagePolicies {
				s.pageWith("/"+name, fields...)
				paths = append(paths, "/"+name)
			}
			tab := b.begin(s, "/page/first")
			// Half of each page is the menu that all of them have.
			isDelta := func(e exchange) {
				t.Helper()
				if e.wantCoding(coding); e.size > s.only("/page/first").size*3/4 {
					t.Errorf("%s took %d bytes as %s, and the first page %d", e.path, e.size, coding, s.only("/page/first").size)
				}
			}
			for _, path := range paths {
				isDelta(tab.visitKept(path))
			}

			tab.want(fetchText("/page/fetched"), s.page("/page/fetched"))
			isDelta(s.only("/page/fetched"))
			tab.want(`await (await fetch("/page/posted", {method: "POST", body: "x"})).text()`, s.page("/page/posted"))
			isDelta(s.only("/page/posted"))
			tab.submit("POST", "/page/submitted")
			tab.shows("/page/submitted")
			isDelta(s.only("/page/submitted"))
			isDelta(tab.visit("/page/last"))
		}
	}, chromium)
}

func TestOtherEnginesGetRung0(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newPlainSite(t, middleware.Options{})
		tab := b.open(s)
		tab.load("/page/first")
		for name, fields := range pagePolicies {
			s.pageWith("/"+name, fields...)
			e, sent := tab.visit("/"+name), http.Header{}
			for i := 0; i < len(fields); i += 2 {
				sent.Set(fields[i], fields[i+1])
			}
			// What keeps a page usable in Chromium would let these show a stale one.
			if e.wantRung0(); e.response.Get("Cache-Control") != sent.Get("Cache-Control") {
				t.Errorf("%s came with Cache-Control: %s", e.path, e.response.Get("Cache-Control"))
			}
		}
	}, firefox, webkit)
}

func TestNoStoreIsNoDictionary(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newPlainSite(t, middleware.Options{})
		s.pageWith("/secret", "Cache-Control", "no-store")
		tab := b.begin(s, "/page/first")
		if h := tab.visit("/secret").response; h.Get(announceField) != "" || h.Get("Cache-Control") != "no-store" {
			t.Errorf("a no-store page came with %v", h)
		}
		if offered := tab.visit("/page/next").request.Get(availableField); offered != hashOf(s.page("/page/first")) {
			t.Errorf("after a no-store page the browser offered %s, not the page before it", offered)
		}
	}, chromium)
}

// wantRefused checks that a request offered a dictionary, and was answered without it.
func (e exchange) wantRefused() {
	e.tb.Helper()
	if e.request.Get(availableField) == "" {
		e.tb.Errorf("%s offered no dictionary, so nothing was tested", e.path)
	}
	e.wantCoding("br")
}

func TestDictionariesKeepSecrets(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s, other := newPlainSite(t, middleware.Options{IdentityCookies: []string{"user"}}), newPlainSite(t, middleware.Options{})
		s.mux.HandleFunc("/logout", func(w http.ResponseWriter, _ *http.Request) {
			middleware.EndSession(w)
			w.WriteHeader(http.StatusNoContent)
		})
		s.pageWith("/kept-out", "Cache-Control", "no-store") // so that it does not take the dictionary's place
		tab := b.begin(s, "/page/first")
		become := func(user string) { tab.run(js(`document.cookie = %s`, "user="+user+"; path=/")) }
		become("ann")
		tab.visitKept("/page/ann/1")
		tab.visitKept("/page/ann/2").wantCoding("dcb")

		for i, cross := range []func(url string){tab.follow, func(url string) { tab.submit("POST", url) }} {
			tab.load(other.url("/page/lure"))
			cross(s.url("/kept-out"))
			s.times("/kept-out", i+1)[i].wantRefused()
		}
		tab.visitKept("/page/ann/3").wantCoding("dcb")

		become("bob")
		tab.visitKept("/page/bob/1").wantRefused()
		tab.visitKept("/page/bob/2").wantCoding("dcb")

		// The cookie stays, so only the logout can be the reason.
		tab.run(`await fetch("/logout", {method: "POST"})`)
		tab.visit("/page/bob/3").wantCoding("br") // it tells of the logout, and so is not stored
		tab.visitKept("/page/bob/4").wantCoding("br")
		tab.visit("/page/bob/5").wantCoding("dcb")
	}, chromium)
}

func TestUnknownDictionaryGetsBrotli(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newPlainSite(t, middleware.Options{})
		tab := b.begin(s, "/page/first")
		s.protectPlain(middleware.Options{})
		tab.visitKept("/page/restarted").wantRefused()
		tab.visit("/page/next").wantCoding("dcb")
	}, chromium)
}

func TestNewReleaseOfAScriptIsADelta(t *testing.T) {
	sprockets := func(seed string) string { return fmt.Sprintf("/assets/application-%x.js", sha256.Sum256([]byte(seed))) }
	releases := map[string][2]string{
		"Vite":      {"/assets/index-BxY3k9_a.js", "/assets/index-D-q7ZtLm.js"},
		"webpack":   {"/static/js/main.3f2a9c1b.js", "/static/js/main.e07d41aa.js"},
		"Next.js":   {"/_next/static/chunks/main-app-5c1f09be7a32d4e8.js", "/_next/static/chunks/main-app-b94e20c7d1f8a365.js"},
		"a build":   {"/_next/static/Xk3_9fQzL0aB7mWc2RtYp/_buildManifest.js", "/_next/static/p8Hn-2VdK5sJ1qZx7TbGe/_buildManifest.js"},
		"Rails":     {sprockets("old"), sprockets("new")},
		"Propshaft": {"/assets/controllers/menu-0a1b2c3d.js", "/assets/controllers/menu-9f8e7d6c.js"},
		"Django":    {"/static/admin/js/core.7e257fdf56dc.js", "/static/admin/js/core.cf103cd04ebf.js"},
		"?ver=":     {"/wp-includes/js/menu.min.js?ver=6.4.2", "/wp-includes/js/menu.min.js?ver=6.5"},
	}
	overBoth(t, func(t *testing.T, b *browser) {
		s := newPlainSite(t, middleware.Options{})
		script := func(name string, release int) string {
			return js("window[%s] = %s; /*", name, release) + prose(name) + prose(name+"more") + "*/"
		}
		s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
			for name, urls := range releases {
				for release, url := range urls {
					if url == r.RequestURI {
						setFields(w, "Content-Type", "text/javascript", "Cache-Control", "max-age=31536000, immutable")
						io.WriteString(w, script(name, release))
					}
				}
			}
		})
		tab := b.begin(s, "/page/first")
		run := func(name string, release int) exchange {
			url := releases[name][release]
			tab.want(afterScript(url, name), release)
			list := s.seen(pathOf(url))
			return list[len(list)-1]
		}
		before := map[string]exchange{}
		for name := range releases {
			before[name] = run(name, 0)
			before[name].wantCoding("br")
		}
		tab.visit("/page/returning")
		for name, urls := range releases {
			tab.waitFor(afterScript(pathOf(urls[1])+"?offered", "offered") + js(" == %s", hashOf(script(name, 0))))
			if e := run(name, 1); e.coding() != "dcb" || e.size > before[name].size/10 {
				t.Errorf("%s: the new release came as %q in %d bytes, and the old one in %d", name, e.coding(), e.size, before[name].size)
			}
		}
	}, chromium)
}

func pathOf(url string) string {
	path, _, _ := strings.Cut(url, "?")
	return path
}
