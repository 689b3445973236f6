package browsertest

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// tamper changes the dense responses under /page/bad/ and /text/bad/, as a faulty proxy would.
func (s *site) tamper(change func(w http.ResponseWriter, body []byte) []byte) {
	inner := s.restart()
	s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.Contains(r.URL.Path, "/bad/") {
			inner.ServeHTTP(w, r)
			return
		}
		whole := httptest.NewRecorder()
		inner.ServeHTTP(whole, r)
		maps.Copy(w.Header(), whole.Header())
		body := whole.Body.Bytes()
		if w.Header().Get("Content-Encoding") == "dense" {
			w.Header().Del("Content-Length")
			body = change(w, body)
		}
		w.Write(body)
	}))
}

func flipBit(_ http.ResponseWriter, body []byte) []byte {
	body[len(body)/2] ^= 4
	return body
}

func TestServerRestart(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		s.restart()
		if e := tab.visitDense("/page/restarted"); e.reply().ID == "" {
			t.Errorf("the new server knew the session: %+v", e.reply())
		}
		tab.resume("/page/next")
		s.restart()
		tab.want(fetchText("/text/restarted"), prose("/text/restarted"))
		tab.waitForOffer(s.only("/text/restarted").reply().Child)
		tab.resume("/page/last")
	}, fetching...)
}

func TestNewRelease(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.prepend("worker.js", "'one'")
		tab := b.enter(s)

		// A server that has dropped this version of the protocol ignores its offers.
		inner := s.restart()
		s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.Header.Del(negotiate.PreloadField)
			inner.ServeHTTP(w, r)
		}))
		tab.visit("/page/unknown-version").wantOrdinary()

		s.prepend("worker.js", "'two'")
		tab.run(`const registration = await navigator.serviceWorker.getRegistration();
			await registration.update()`)
		tab.waitFor(`await navigator.serviceWorker.getRegistration().then((r) => !r.installing && !r.waiting && r.active.state == "activated")`)
		tab.visitDense("/page/updated")
		tab.resume("/page/next")
	})
}

func TestAbortedLoads(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		page, text := s.stream("/endless", "text/html"), s.stream("/endless.txt", "text/plain")
		page <- `<!DOCTYPE html><p id="top">` + prose("top")
		text <- prose("text")
		tab := b.enter(s)

		tab.want(`(async () => {
			const control = new AbortController();
			const reader = (await fetch("/endless.txt", control)).body.getReader();
			await reader.read();
			control.abort();
			try { while (!(await reader.read()).done); } catch (error) { return error.name }
		})()`, "AbortError")
		tab.run(`setTimeout(() => location.href = "/endless")`)
		tab.waitFor(`document.getElementById("top")`)
		tab.resume("/page/next")
		s.only("/endless").wantCoding("dense")
		s.only("/endless.txt").wantCoding("dense")
	}, fetching...)
}

func TestConnectionErrorsAreTheBrowsersOwn(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		inner := s.restart()
		s.use(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
		err := b.call(patience, nil, "goto", tab.id, s.url("/page/down"))
		if want := map[string]string{chromium: "ERR_EMPTY_RESPONSE", firefox: "NS_ERROR_NET_"}[b.kind]; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the browser reports %v, want %s", err, want)
		}
		s.use(inner)
		tab = b.open(s)
		tab.load("/page/up")
		tab.visitDense("/page/next")
	})
}

// The second try of a navigation has a preload too, whose dense body must not be shown.
func TestHandedBackNavigationIsPlain(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		var asked atomic.Bool
		s.mux.HandleFunc("/once", func(w http.ResponseWriter, r *http.Request) {
			if !asked.Swap(true) {
				w.Header().Set("WWW-Authenticate", "Basic")
				w.WriteHeader(http.StatusUnauthorized)
			}
			s.servePage(w, r)
		})
		tab := b.enter(s)
		tab.follow("/once")
		tab.shows("/once")
		tab.want(`performance.getEntriesByType("navigation")[0].responseStatus`, http.StatusOK)
		tab.resume("/page/next")
	}, fetching...)
}

func TestEarlyFailureIsRefetchedOnce(t *testing.T) {
	faults := map[string]func(http.ResponseWriter, []byte) []byte{
		"flipped":       flipBit,
		"cut":           func(_ http.ResponseWriter, body []byte) []byte { return body[:len(body)/2] },
		"newer-format":  func(_ http.ResponseWriter, body []byte) []byte { body[1]++; return body },
		"field-dropped": func(w http.ResponseWriter, body []byte) []byte { w.Header().Del(negotiate.SessionField); return body },
		"body-comes-late": func(w http.ResponseWriter, body []byte) []byte {
			_ = http.NewResponseController(w).Flush() // a failure shows in the browser
			time.Sleep(400 * time.Millisecond)
			return flipBit(w, body)
		},
	}
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		for name, fault := range faults {
			s.tamper(fault)
			page, text := "/page/bad/"+name, "/text/bad/"+name
			tab.follow(page)
			tab.shows(page)
			tab.want(fetchText(text), prose(text))
			for _, path := range []string{page, text} {
				both := s.times(path, 2)
				both[0].wantCoding("dense")
				both[1].wantOrdinary()
			}
			tab.visitDense("/page/recovered/" + name)
		}
	}, fetching...)
}

func TestRepeatedFailuresPauseDense(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.tamper(flipBit)
		tab := b.enter(s)
		for i := range 3 {
			path := fmt.Sprint("/text/bad/", i)
			tab.want(fetchText(path), prose(path))
			s.times(path, 2)
		}
		tab.waitForOffer("true")
		tab.stopWorkers()
		tab.visit("/page/bad/paused").wantOrdinary()
		tab.want(fetchText("/text/bad/paused"), prose("/text/bad/paused"))
		s.only("/text/bad/paused").wantOrdinary()
	}, fetching...)
}

func TestLateFailureIsANetworkError(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		long := strings.Repeat(prose("long"), 40)
		s.file("/text/bad/end", "text/plain", long)
		s.tamper(func(_ http.ResponseWriter, body []byte) []byte { body[len(body)-1] ^= 1; return body })
		parts := s.stream("/dies", "text/plain")
		tab := b.enter(s)

		tab.want(`fetch("/text/bad/end").then((r) => r.text()).then(() => "no error", () => "error")`, "error")
		s.only("/text/bad/end").wantCoding("dense")

		parts <- prose("start")
		tab.run(`window.reader = (await fetch("/dies")).body.getReader(); await reader.read()`)
		parts <- breakOff
		tab.want(`(async () => { while (!(await reader.read()).done); })().then(() => "no error", () => "error")`, "error")
		s.only("/dies").wantCoding("dense")
	}, fetching...)
}

func TestPostIsNeverRepeated(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.tamper(flipBit)
		s.mux.HandleFunc("POST /bad/form", func(w http.ResponseWriter, r *http.Request) {
			io.WriteString(w, s.html(r.FormValue("note"), ""))
		})
		tab := b.enter(s)
		tab.submit("POST", "/bad/form")
		tab.want("document.title", "typed")
		s.only("/bad/form").wantOrdinary()
	})
}

func TestTurningDenseOff(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		// A single-page application answers every path, /_dense/ included.
		for _, answersAll := range []bool{false, true} {
			s := newSite(t)
			if answersAll {
				s.mux.HandleFunc("/", s.servePage)
			}
			tab := b.enter(s)
			s.use(s.mux)
			tab.want(fetchText("/text/off"), prose("/text/off"))
			tab.visit("/page/off")
			tab.waitFor(noTrace)
			// The pages still have the tag, and the script is still in the cache.
			if offer := tab.visit("/page/later").offer(); offer != "" {
				t.Errorf("the browser still offers %q", offer)
			}
			tab.want("await window.dense?.ready ?? false", false)
			tab.waitFor(noTrace)
		}
	})
}

const noTrace = `!(await navigator.serviceWorker.getRegistrations()).length && !(await indexedDB.databases()).length && !(await caches.keys()).length`

func TestOutageIsNotTurningOff(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		inner := s.restart()
		tab := b.enter(s)
		s.use(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "down", http.StatusBadGateway) }))
		tab.follow("/page/down")
		eventually(t, func() error {
			if len(s.seen(wasm.Dir+"decoder.wasm")) == 0 {
				return fmt.Errorf("the worker has not checked on the server")
			}
			return nil
		})
		s.use(inner)
		tab.resume("/page/up")
	})
}
