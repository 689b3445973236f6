package browsertest

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

const controlled = "navigator.serviceWorker.controller"

// spent is what the loader has counted.
const spent = `await (await caches.match("/_dense/"))?.json()`

func TestTheWorkerIsEarned(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		long := func(seed string) string {
			var text strings.Builder
			for i := range 60 {
				text.WriteString(prose(fmt.Sprint(seed, i)))
			}
			return text.String()
		}
		s.file("/long", "text/html; charset=utf-8", s.html("long", long("page")))
		s.file("/secret", "text/plain", long("secret"), "Cache-Control", "no-store")
		s.file("/data", "text/plain", long("data"))
		tab := b.open(s)

		// The first page does not count, however long it is, nor does what a session would not learn.
		tab.load("/long")
		tab.waitFor(spent + " === 0")
		tab.visit("/page/second")
		tab.run(fetchText("/secret"))
		tab.waitFor(spent + " > 0")
		tab.want("[await dense.stats(), await dense.end() ?? null]", []any{nil, nil})
		for _, e := range s.seen(wasm.Dir) {
			if e.path != wasm.Script {
				t.Errorf("a short visit requested %s", e.path)
			}
		}

		tab.run(fetchText("/data"))
		tab.waitFor(controlled)
		tab.visitDense("/page/earned")

		// A site that removes workers is not given one again on every page.
		tab.run("await (await navigator.serviceWorker.getRegistration()).unregister(); window.debt = " + spent)
		var debt int
		tab.eval("debt", &debt)
		tab.load("/long")
		tab.load("/long")
		tab.waitFor(js(spent+" > %s", debt))
		tab.want("["+spent+" < 0, !!(await navigator.serviceWorker.getRegistration())]", []bool{true, false})
	})
}

func TestAnotherSitesFrameInstallsNothing(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.head = ""
		s.file("/widget", "text/html", s.html("widget", `<script>onload = async () => parent.postMessage(await dense.ready, "*")</script>`))
		tab := b.open(other)
		tab.load("/page/host")
		tab.want(js(`new Promise((done) => {
			onmessage = ({data}) => done(data);
			document.body.append(Object.assign(document.createElement("iframe"), {src: %s}));
		})`, s.url("/widget")), false)
		s.times(wasm.Dir+"worker.js", 0)
	})
}

func TestInstallAtOnce(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		tab := b.open(newSite(t))
		for why, arrange := range map[string]func(*site){
			"the option": func(s *site) { s.protect(middleware.Options{Install: middleware.InstallNow}) },
			"no timing":  func(s *site) { s.prepend("dense.js", "delete self.PerformanceObserver") },
		} {
			t.Log(why)
			tab.site = newSite(t)
			arrange(tab.site)
			tab.load("/page/install")
			tab.waitFor(controlled)
			tab.visitDense("/page/next")
		}
	})
}

func TestLoaderUnderANonceAndABase(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		s.head = `<script src="` + wasm.Script + `" async="" nonce="n"></script><base href="` + other.url("/") + `">`
		s.pageWith("/strict", "Content-Security-Policy", "script-src 'nonce-n'; worker-src 'self'")
		tab := b.open(s)
		tab.load("/strict")
		tab.waitFor("window.dense")
		tab.want("[await dense.ready, document.scripts.length]", []any{true, 1})
		other.times(wasm.Dir, 0)
	})
}

func TestTheLatestPageSeedsTheSession(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.open(s)
		tab.load("/page/before")
		tab.follow("/page/seed")
		tab.waitFor("window.dense")
		tab.want("dense.ready", true)
		tab.stopWorkers()
		// The same text again costs next to nothing.
		s.file("/copy", "text/html; charset=utf-8", s.page("/page/seed"))
		tab.follow("/copy")
		tab.shows("/page/seed")
		if e := s.only("/copy"); e.reply().Base == "" || e.size > 200 {
			t.Errorf("the first dense page took %d bytes, as %+v", e.size, e.reply())
		}
		s.only("/page/seed")
	}, chromium, firefox) // WebKit under automation has no cache to take the page from
}

func TestParallelFirstFetchesLeaveOneSession(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		// None is answered until all have been asked for.
		const links = 5
		asked, answer := make(chan struct{}, links), make(chan struct{})
		s.mux.HandleFunc("/link/", func(w http.ResponseWriter, r *http.Request) {
			asked <- struct{}{}
			<-answer
			s.servePage(w, r)
		})
		tab := b.enter(s)
		tab.stats()
		tab.run(js(`await dense.end(); window.all = Promise.all(Array.from({length: %s}, async (_, i) => (await fetch("/link/" + i)).text()))`, links))
		for range links {
			<-asked
		}
		close(answer)
		tab.run("await all")
		s.waitForEnds(1 + links - 1)
		tab.waitFor(preloadValue + `.includes(".")`)
		tab.resume("/page/next")
		tab.resume("/page/last")
	}, fetching...)
}

// An earlier server ignores the code in an offer, and so begins its sessions from the primer.
func TestServerWithoutTheBlankCode(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		inner := s.restart()
		s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			for _, name := range []string{negotiate.SessionField, negotiate.PreloadField} {
				if offer, _, ok := strings.Cut(r.Header.Get(name), ";"); ok {
					r.Header.Set(name, offer)
				}
			}
			inner.ServeHTTP(w, r)
		}))
		s.mux.Handle("/old", http.RedirectHandler("/text/new", http.StatusFound))
		if reply := tab.visitDense("/page/earlier").reply(); reply.Code != "" {
			t.Fatalf("the reply is %+v", reply)
		}
		tab.want(`fetch("/old").then(async (r) => [r.url, await r.text()])`, []any{s.url("/text/new"), prose("/text/new")})

		// Today's server continues that session.
		s.use(inner)
		tab.resume("/page/today")
		tab.stopWorkers()
		tab.resume("/page/from-storage")
	})
}
