package browsertest

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/wasm"
)

// withRecords returns an expression that runs statements with `records`, the
// worker's table, and gives the result of the request that they return.
func withRecords(statements string) string {
	return `new Promise((resolve, reject) => {
		const open = indexedDB.open("dense:/");
		open.onsuccess = () => {
			try {
				const records = open.result.transaction("records", "readwrite").objectStore("records");
				const request = (() => {` + statements + `})();
				records.transaction.oncomplete = () => resolve(request?.result);
			} catch (error) { reject(error) } finally { open.result.close() }
		};
	})`
}

// edit returns an expression that replaces a record with an expression of its value, v.
func edit(key, value string) string {
	return withRecords(js(`records.get(%s).onsuccess = ({target: {result: v}}) => records.put(`+value+`, %s)`, key, key))
}

var (
	storedSteps    = "(await " + withRecords(`return records.get("journal")`) + ").steps.length"
	storedSnapshot = "!!(await " + withRecords(`return records.get("snapshot")`) + ")"
)

// fillSnapshot has the session learn enough to be stored as a snapshot.
func (t *tab) fillSnapshot() {
	t.tb.Helper()
	long := t.site.html("long", strings.Repeat(prose("long"), 60))
	t.site.file("/long", "text/html; charset=utf-8", long)
	t.follow("/long")
	t.want(serialized, long)
	t.waitForOffer(t.site.only("/long").reply().Child)
	t.want(storedSnapshot, true)
}

func TestSessionSurvivesStops(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		tab.stopWorkers()
		tab.resume("/page/from-the-journal")

		tab.fillSnapshot()
		tab.stopWorkers()
		tab.resume("/page/from-the-snapshot")
		tab.stopWorkers()
		tab.want(fetchText("/text/from-both"), prose("/text/from-both"))
		last := s.only("/text/from-both").reply()
		tab.waitForOffer(last.Child)

		check(t, b.call(launchPatience, nil, "restart"))
		tab = b.open(s)
		s.file("/empty", "text/html", "")
		tab.load("/empty")
		if e := tab.resume("/page/restarted"); last.Base == "" || e.reply().Base != last.Child {
			t.Errorf("after the restart the browser offered %q, want state %s", e.offer(), last.Child)
		}
		if n := tab.stats().Totals.Responses; n != 6 {
			t.Errorf("the figures count %d responses, want 6", n)
		}
		for _, e := range s.seen(wasm.Dir + "decoder.wasm") {
			if e.method != http.MethodHead {
				t.Error("the module with the primer was downloaded")
			}
		}
		s.only(wasm.Dir + "blank.wasm")
	})
}

func TestStorageLostOrForeign(t *testing.T) {
	harms := []struct{ name, script string }{
		{"cleared", `new Promise((done) => indexedDB.deleteDatabase("dense:/").onsuccess = () => done())`},
		{"newer-journal", edit("journal", "{...v, version: 3}")},
		{"junk-journal", edit("journal", "{...v, steps: [7, null]}")},
		{"damaged-snapshot", edit("snapshot", "v.fill(7, 100, 200)")},
		{"damaged-module", edit("blank", "new ArrayBuffer(9)")},
		{"newer-database", `new Promise((done) => Object.assign(indexedDB.open("dense:/", 9), {
			onupgradeneeded: ({target}) => target.result.deleteObjectStore("records"),
			onsuccess: ({target}) => done(target.result.close())}))`},
	}
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		for _, harm := range harms {
			if harm.name == "damaged-snapshot" {
				tab.fillSnapshot()
			}
			tab.eval(harm.script, nil)
			tab.stopWorkers()
			path := "/page/" + harm.name
			tab.follow(path)
			tab.shows(path)
			if harm.name == "damaged-module" {
				tab.waitForOffer(s.only(path).reply().Child)
			} else {
				s.times(path, 2)[1].wantOrdinary()
				tab.waitForOffer("d1")
			}
			tab.visitDense(path + "/next")
			tab.resume(path + "/again")
		}
	})
}

func TestStorageFull(t *testing.T) {
	// Room for the module and a few pages, but not for a snapshot.
	const quota = 500 << 10
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		var noise strings.Builder
		for i := range 200 {
			noise.WriteString(prose(fmt.Sprint(i)))
		}
		s.file("/long", "text/plain; charset=utf-8", noise.String())
		tab := b.open(s)
		if b.kind == chromium {
			b.do(t, nil, "devtools", tab.id, "Storage.overrideQuotaForOrigin", map[string]any{"origin": s.origin, "quotaSize": quota})
		} else {
			b.limitStorage(t, quota>>10)
		}
		tab.install()
		stored := tab.visitDense("/page/first").reply().Child
		tab.want(fetchText("/long"), noise.String())
		for i := range 2 {
			if e := tab.visit(fmt.Sprint("/page/", i)); e.reply().Base != stored {
				t.Errorf("%s offered %q, want the last state that could be stored", e.path, e.offer())
			}
			path := fmt.Sprint("/text/", i)
			tab.want(fetchText(path), prose(path))
			tab.stopWorkers()
		}
	})
}

// limitStorage sets Firefox's quota for all sites until the test ends.
func (b *browser) limitStorage(tb testing.TB, kilobytes int) {
	const apply = `new Promise((done) => Services.qms.clear().callback = () => done())`
	b.setPref(tb, "dom.quotaManager.testing", true)
	tb.Cleanup(func() { b.do(tb, nil, "privileged", apply) })
	b.setPref(tb, "dom.quotaManager.temporaryStorage.fixedLimit", kilobytes)
	b.do(tb, nil, "privileged", apply)
}

// prepend serves one of the scripts with code before it.
func (s *site) prepend(name, code string) {
	inner := s.restart()
	s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != wasm.Dir+name {
			inner.ServeHTTP(w, r)
			return
		}
		r.Header.Del("Accept-Encoding")
		script := httptest.NewRecorder()
		inner.ServeHTTP(script, r)
		setFields(w, "Content-Type", "text/javascript", "Service-Worker-Allowed", "../")
		io.WriteString(w, code+";"+script.Body.String())
	}))
}

func TestMissingFeatureMeansBrotli(t *testing.T) {
	lacks := []struct{ name, script, code string }{
		{"workers", "dense.js", "delete Navigator.prototype.serviceWorker"},
		{"preload", "dense.js", "delete self.NavigationPreloadManager"},
		{"combined signals", "dense.js", "delete AbortSignal.any"},
		{"WebAssembly in workers", "worker.js", "delete self.WebAssembly"},
		{"leave to compile", "worker.js", "WebAssembly.instantiate = () => Promise.reject(new WebAssembly.CompileError)"},
		{"leave to store", "worker.js", `IDBFactory.prototype.open = () => { throw new DOMException("denied", "SecurityError") }`},
	}
	inBrowsers(t, func(t *testing.T, b *browser) {
		tab := b.open(newSite(t))
		for _, lack := range lacks {
			t.Log("without", lack.name)
			tab.site = newSite(t)
			tab.site.prepend(lack.script, lack.code)
			tab.getsBrotli()
		}
	})
}

func (t *tab) getsBrotli() {
	t.tb.Helper()
	t.load("/page/install")
	t.waitFor("window.dense")
	t.want("[await dense.ready, await dense.stats()]", []any{false, nil})
	t.visit("/page/next").wantOrdinary()
}

func TestStorageDeniedByTheUser(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		if b.kind == firefox {
			b.setPref(t, "network.cookie.cookieBehavior", 2) // reject all
		} else {
			s.origin = "http://" + deniedHost + s.origin[strings.LastIndex(s.origin, ":"):]
		}
		tab := b.open(s)
		tab.getsBrotli()
		tab.want(`(() => { try { localStorage.length } catch (error) { return error.name } })()`, "SecurityError")
	}, chromium, firefox) // WebKit's driver has no such setting
}

// deniedHost may not store anything, by a setting that driver.mjs writes into Chromium's profile.
const deniedHost = "denied.localhost"

func TestEndingTheSession(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/logout/{how}", func(w http.ResponseWriter, r *http.Request) {
			middleware.EndSession(w)
			if r.PathValue("how") == "redirect" {
				http.Redirect(w, r, "/page/goodbye", http.StatusSeeOther)
				return
			}
			s.servePage(w, r)
		})
		s.pageWith("/clear-cookies", "Clear-Site-Data", `"cookies"`)
		tab := b.enter(s)
		tab.fillSnapshot()

		for i, logout := range []func(){
			func() { tab.follow("/logout/link") },
			func() { tab.run(`await fetch("/logout/fetch")`) },
			func() { tab.submit("POST", "/logout/redirect") },
			func() { tab.submit("POST", "/logout/page") },
			func() { tab.run(`await (await fetch("/logout/post", {method: "POST"})).text()`) },
			func() { tab.follow("/clear-cookies") },
			func() { tab.waitFor("window.dense"); tab.run("await dense.end()") },
		} {
			t.Log("logout", i)
			logout()
			tab.waitForOffer("d1")
			tab.want("["+storedSteps+", "+storedSnapshot+"]", []any{0, false})
			if got := tab.stats(); len(got.Responses) > 0 {
				t.Fatalf("the figures still list %v", got.Responses)
			}
			tab.visit(fmt.Sprint("/page/after/", i))
			tab.visitDense(fmt.Sprint("/page/anew/", i))
		}
	})
}

// submit sends a form with one field.
func (t *tab) submit(method, path string) {
	t.tb.Helper()
	t.act(js(`const form = Object.assign(document.createElement("form"), {method: %s, action: %s, innerHTML: '<input name="note" value="typed">'});
		document.body.append(form); form.submit()`, method, t.site.url(path)))
}

func TestNoStoreIsKeptNowhere(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.pageWith("/secret", "Cache-Control", "no-store")
		tab := b.enter(s)
		var before int
		tab.eval(storedSteps, &before)
		tab.visit("/secret").wantCoding("dense")
		tab.resume("/page/after")
		tab.want(storedSteps, before+1)
		if got := tab.stats().Responses; len(got) != 3 || got[1].URL != "" {
			t.Errorf("the figures are %v, want three with no address in the second", got)
		}
	})
}
