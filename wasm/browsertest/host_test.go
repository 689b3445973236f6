package browsertest

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/wasm"
)

// importLine is what docs/browser.md tells a site to put first in its own worker.
const importLine = `try { importScripts("/_dense/worker.js") } catch {}
`

// ownWorker answers /mine by itself, and leaves the rest to the given statements.
func ownWorker(rest string) string {
	return `addEventListener("install", () => skipWaiting());
	addEventListener("fetch", (event) => {
		if (event.request.url.endsWith("/mine")) return event.respondWith(new Response("from the site's worker"));
		` + rest + `
	});`
}

const usesPreload = `event.respondWith((async () => (await event.preloadResponse) ?? fetch(event.request))())`

// register installs the site's own worker from the current page.
func (t *tab) register(url string) {
	t.tb.Helper()
	t.run(js("window.own = await navigator.serviceWorker.register(%s)", url))
	t.waitFor(js(`own.active?.scriptURL.endsWith(%s) && own.active.state == "activated"`, url))
}

func (t *tab) hasOwnWorker() {
	t.tb.Helper()
	t.want(fetchText("/mine"), "from the site's worker")
}

func TestOwnWorkerIsKept(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.file("/sw.js", "text/javascript", ownWorker(""))
		tab := b.open(s)
		tab.load("/text/blank")
		tab.register("/sw.js")
		tab.getsBrotli()
		tab.hasOwnWorker()
		s.times(wasm.Dir+"worker.js", 0)
	})
}

func TestOwnWorkerThatIsStillLoadingIsKept(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.head += `<script>navigator.serviceWorker.register("/sw.js")</script>`
		s.mux.HandleFunc("/sw.js", func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(700 * time.Millisecond)
			setFields(w, "Content-Type", "text/javascript")
			fmt.Fprint(w, ownWorker(""))
		})
		tab := b.open(s)
		tab.getsBrotli()
		tab.run("await navigator.serviceWorker.ready")
		tab.visit("/page/last").wantOrdinary()
		tab.hasOwnWorker()
	})
}

func TestOwnWorkerReplacesOurs(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		// Whether or not ours is running to see it come.
		for _, stopped := range []bool{false, true} {
			s := newSite(t)
			s.file("/sw.js", "text/javascript", ownWorker(usesPreload)+
				`addEventListener("activate", (event) => event.waitUntil(registration.navigationPreload.enable()))`)
			tab := b.enter(s)
			tab.waitFor("window.dense && await dense.ready")
			if stopped {
				tab.stopWorkers()
			}
			tab.register("/sw.js")
			tab.visit("/page/next").wantOrdinary()
			tab.hasOwnWorker()
		}
	})
}

// inOwnWorkers runs a test in each browser, under each kind of site's own worker that imports dense.
func inOwnWorkers(t *testing.T, test func(*testing.T, *site, *tab)) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		for _, rest := range []string{"", "event.respondWith(fetch(event.request))", usesPreload} {
			t.Log("with the handler:", rest)
			s := newSite(t)
			s.file("/sw.js", "text/javascript", importLine+ownWorker(rest))
			tab := b.open(s)
			tab.load("/text/blank")
			tab.register("/sw.js")
			test(t, s, tab)
		}
	}, fetching...)
}

func TestImportIntoOwnWorker(t *testing.T) {
	inOwnWorkers(t, func(t *testing.T, s *site, tab *tab) {
		tab.visitDense("/page/first")
		tab.waitFor("window.dense && await dense.ready")
		tab.stopWorkers()
		tab.resume("/page/next")
		tab.want(fetchText("/text/fetched"), prose("/text/fetched"))
		s.only("/text/fetched").wantCoding("dense")
		tab.hasOwnWorker()
		if n := tab.stats().Totals.Responses; n != 3 {
			t.Errorf("the figures count %d responses, want 3", n)
		}

		// Without the middleware, dense's data goes and the site's worker stays.
		s.use(s.mux)
		tab.visit("/page/off")
		tab.waitFor("!(await indexedDB.databases()).length")
		tab.visit("/page/later")
		tab.hasOwnWorker()
	})
}

func TestPathPrefix(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSiteUnder(t, "/shop")
		tab := b.enter(s)
		tab.resume("/page/next")
		tab.want(fetchText("/shop/text/fetched"), prose("/text/fetched"))
		if b.kind != webkit {
			s.only("/text/fetched").wantCoding("dense")
		}
		tab.want("(await navigator.serviceWorker.getRegistration()).scope", s.url("/"))

		tab.follow(s.origin + "/outside")
		if offer := s.only("/outside").offer(); offer != "" {
			t.Errorf("a page outside the prefix was offered %q", offer)
		}
	})
}

func TestInjectedScript(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.head = ""
		s.protect(middleware.Options{InjectScript: true})
		tab := b.open(s)
		tab.install()
		tab.follow("/page/next")
		s.only("/page/next").wantCoding("dense")
		tab.want(`[document.querySelectorAll("script").length, document.querySelector("p").textContent]`, []any{1, prose("/page/next")})
	})
}
