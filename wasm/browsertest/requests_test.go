package browsertest

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
)

// fetching lists the engines in which the worker answers fetch() and frames, and can live in a site's own.
var fetching = []string{chromium, firefox}

// With HTTP/1.1, six aborted requests that kept their connections would block the whole site.
func TestAbortsReachTheServer(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		if secure(t) {
			b.skipIn(t, webkit, "even without dense, WebKitGTK may not reset a stream of HTTP/2 that has no answer yet")
		}
		s := newSite(t)
		var open atomic.Int32
		s.mux.HandleFunc("/wait/{type}", func(w http.ResponseWriter, r *http.Request) {
			open.Add(1)
			defer open.Add(-1)
			if kind := r.PathValue("type"); kind != "none" {
				setFields(w, "Content-Type", map[string]string{"text": "text/plain", "binary": "application/octet-stream"}[kind])
				io.WriteString(w, prose("start"))
				_ = http.NewResponseController(w).Flush() // a failure shows in the browser
			}
			<-r.Context().Done()
		})
		opened := func(want int32) {
			t.Helper()
			eventually(t, func() error {
				if n := open.Load(); n != want {
					return fmt.Errorf("%d requests are open, want %d", n, want)
				}
				return nil
			})
		}
		tab := b.enter(s)
		tab.waitFor("window.dense && await dense.ready")
		for name, begin := range map[string]string{
			"fetch":         `const c = new AbortController(); fetch("/wait/none#part", c).catch(() => {}); return c`,
			"post":          `const c = new AbortController(); fetch("/wait/none?post", {method: "POST", signal: c.signal}).catch(() => {}); return c`,
			"xhr":           `const x = new XMLHttpRequest(); x.open("GET", "/wait/none?xhr"); x.send(); return x`,
			"decoded body":  `const c = new AbortController(); await (await fetch("/wait/text", c)).body.getReader().read(); return c`,
			"ordinary body": `const c = new AbortController(); await (await fetch("/wait/binary", c)).body.getReader().read(); return c`,
		} {
			t.Log(name)
			tab.run("window.request = await (async () => {" + begin + "})()")
			opened(1)
			tab.run("request.abort()")
			opened(0)
		}
		if b.kind != webkit {
			s.only("/wait/text").wantCoding("dense")
		}
	})
}

func TestAbortSparesATwin(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		answer := make(chan struct{})
		s.mux.HandleFunc("/twin", func(w http.ResponseWriter, r *http.Request) {
			select {
			case <-answer:
				io.WriteString(w, prose("twin"))
			case <-r.Context().Done():
			}
		})
		tab := b.enter(s)
		tab.waitFor("window.dense && await dense.ready")
		tab.run(`const c = new AbortController(), cache = "no-store";
			window.kept = fetch("/twin", {cache}).then((r) => r.text());
			fetch("/twin", {cache, signal: c.signal}).catch(() => {});
			await fetch("/text/meanwhile");
			c.abort();
			await (await fetch("/text/later")).text();
			await dense.stats()`)
		close(answer)
		tab.want("kept", prose("twin"))
	})
}

// The end of a request is reported whether or not it was aborted, and must not cut a body that the page has yet to read.
func TestUnreadBodiesStayWhole(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		long := strings.Repeat(prose("long"), 800)
		s.file("/long.txt", "text/plain", long)
		s.file("/long.bin", "application/octet-stream", long)
		tab := b.enter(s)
		tab.stats()
		tab.run(`window.both = await Promise.all([fetch("/long.txt"), fetch("/long.bin")]); await new Promise((done) => setTimeout(done, 500))`)
		tab.want("await Promise.all(both.map(async (r) => (await r.arrayBuffer()).byteLength))", []int{len(long), len(long)})
	}, fetching...)
}

func TestFetchesAreMadeOnce(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.file("/open", "text/plain", "for anyone", "Access-Control-Allow-Origin", "*")
		s.mux.Handle("/away", http.RedirectHandler(other.url("/open"), http.StatusFound))
		s.mux.Handle("/old", http.RedirectHandler("/text/new", http.StatusFound))
		s.mux.Handle("/posted", http.RedirectHandler("/text/result", http.StatusSeeOther))
		s.mux.HandleFunc("/odd", func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(600)
			io.WriteString(w, prose("odd"))
		})
		s.mux.HandleFunc("/broken", func(w http.ResponseWriter, _ *http.Request) {
			setFields(w, "Content-Type", "text/plain")
			_ = http.NewResponseController(w).Flush() // a failure shows in the browser
			panic(http.ErrAbortHandler)
		})
		tab := b.enter(s)
		const outcome = `fetch(%s, %s).then(async (r) => [r.status, r.url, await r.text()]).catch(() => "failed")`
		tab.want(js(outcome, "/away", nil), []any{200, other.url("/open"), "for anyone"})
		tab.want(js(outcome, "/old#part", nil), []any{200, s.url("/text/new"), prose("/text/new")})
		tab.want(js(outcome, "/posted", map[string]string{"method": "POST"}), []any{200, s.url("/text/result"), prose("/text/result")})
		tab.want(js(outcome, "/odd", nil), []any{600, s.url("/odd"), prose("odd")})
		tab.want(js(outcome, "/broken", nil), "failed")
		for _, path := range []string{"/away", "/old", "/text/new", "/posted", "/text/result", "/odd", "/broken"} {
			s.only(path)
		}
		// Nothing is kept of a redirect for a later request.
		tab.want(fetchText("/text/new"), prose("/text/new"))
		s.times("/text/new", 2)
	}, fetching...)
}

func TestFieldsBeyondASCII(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/moved", func(w http.ResponseWriter, _ *http.Request) {
			setFields(w, "Location", "/page/é語")
			w.WriteHeader(http.StatusFound)
		})
		tab := b.enter(s)
		for i, value := range []string{"\xe9", "é語"} {
			path := fmt.Sprint("/text/", i)
			tab.run(js(`await fetch(%s, {headers: {"X-Name": atob(%s)}})`, path, []byte(value)))
			if got := s.only(path).request.Get("X-Name"); got != value {
				t.Errorf("the page sent %q, and the application got %q", value, got)
			}
		}
		tab.follow("/moved")
		tab.want("decodeURI(location.pathname)", "/page/é語")
	}, fetching...) // WebKit changes such bytes without a worker too
}

func TestOnlyAPasswordChallengeIsAskedForAgain(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
			setFields(w, "WWW-Authenticate", `Bearer realm="basic plan"`)
			w.WriteHeader(http.StatusUnauthorized)
			s.servePage(w, r)
		})
		b.enter(s).follow("/token")
		s.only("/token")
	})
}

// Firefox preloads a web worker's script as if it were a page.
func TestWebWorkersScriptIsAskedForOnce(t *testing.T) {
	check := func(t *testing.T, s *site, tab *tab) {
		var calls atomic.Int32
		s.mux.HandleFunc("/helper.js", func(w http.ResponseWriter, _ *http.Request) {
			calls.Add(1)
			setFields(w, "Content-Type", "text/javascript")
			io.WriteString(w, js("postMessage(%s)", prose("helper")))
		})
		tab.visitDense("/page/helped")
		tab.want(`new Promise((done) => Object.assign(new Worker("/helper.js"), {onmessage: ({data}) => done(data), onerror: () => done("error")}))`, prose("helper"))
		if n := calls.Load(); n != 1 {
			t.Errorf("the application was asked %d times", n)
		}
	}
	t.Run("alone", func(t *testing.T) {
		inBrowsers(t, func(t *testing.T, b *browser) { s := newSite(t); check(t, s, b.enter(s)) })
	})
	t.Run("imported", func(t *testing.T) { inOwnWorkers(t, check) })
}

func TestPostByFetchUsesTheSession(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.tamper(flipBit)
		s.mux.HandleFunc("/echo/", func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			fmt.Fprintln(w, r.Method, r.Header.Get("Origin"), r.ContentLength, string(body), prose("echo"))
		})
		s.mux.Handle("/moved", http.RedirectHandler("/echo/moved", http.StatusTemporaryRedirect))
		tab := b.enter(s)
		echo := func(method string) string { return fmt.Sprintln(method, s.origin, 3, "a=1", prose("echo")) }
		const send = `fetch(%s, {method: %s, body: new URLSearchParams("a=1")}).then((r) => r.text()).catch(() => "failed")`
		for _, method := range []string{"POST", "PUT", "PATCH", "DELETE"} {
			tab.want(js(send, "/echo/"+method, method), echo(method))
		}
		tab.want(js(send, "/moved", "POST"), echo("POST"))
		tab.want(`new Promise((done) => { const x = new XMLHttpRequest(); x.open("POST", "/echo/xhr"); x.onloadend = () => done(x.responseText); x.send("a=1") })`, echo("POST"))
		for _, e := range s.times("/echo/", 6) {
			if e.wantCoding("dense"); e.reply().Base == "" {
				t.Errorf("%s did not continue the session", e.path)
			}
		}
		tab.want(js(send, "/echo/bad/answer", "POST"), "failed")
		s.only("/echo/bad/answer")
	}, fetching...)
}

func TestClientHints(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.pageWith("/hinted", "Accept-CH", "Sec-CH-DPR")
		s.mux.HandleFunc("/hints/", func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintln(w, r.Header.Get("Sec-Ch-Ua-Mobile"), r.Header.Get("Sec-Ch-Dpr"), prose("hints"))
		})
		tab := b.enter(s)
		tab.want(fetchText("/hints/usual"), fmt.Sprintln("?0", "", prose("hints")))
		s.only("/hints/usual").wantCoding("dense")
		s.mux.Handle("/old", http.RedirectHandler("/hints/new", http.StatusFound))
		tab.want(fetchText("/old"), fmt.Sprintln("?0", "", prose("hints")))
		tab.visit("/hinted")
		tab.want(fetchText("/hints/asked"), fmt.Sprintln("?0", "1", prose("hints")))
	}, chromium)
}

func TestMultipartFrame(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		shown := make(chan struct{}, 2)
		s.mux.HandleFunc("/parts", func(w http.ResponseWriter, r *http.Request) {
			setFields(w, "Content-Type", "multipart/x-mixed-replace; boundary=next")
			io.WriteString(w, "--next\r\n")
			for n := range 2 {
				fmt.Fprintf(w, "Content-Type: text/html\r\n\r\n<!DOCTYPE html><script>parent.part = %d</script>part\r\n--next\r\n", n+1)
				_ = http.NewResponseController(w).Flush() // a failure shows in the browser
				select {
				case <-shown:
				case <-r.Context().Done():
					return
				}
			}
		})
		tab := b.enter(s)
		tab.run(`document.body.append(Object.assign(document.createElement("iframe"), {src: "/parts"}))`)
		tab.waitFor("window.part == 1")
		close(shown)
		tab.waitFor("window.part == 2")
	}, firefox)
}

func TestPageWithoutAType(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/typeless", func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["Content-Type"] = nil
			setFields(w, "X-Content-Type-Options", "nosniff")
			io.WriteString(w, "<b>text</b>")
		})
		tab := b.enter(s)
		tab.follow("/typeless")
		tab.want("document.body.textContent", "<b>text</b>")
	}, chromium)
}

func TestAnUploadIsNoPage(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.file("/upload", "application/octet-stream", `<!DOCTYPE html><script>fetch("/ran")</script>`+prose("upload"))
		tab := b.enter(s)
		tab.leave(`location.href = "/upload"`)
		eventually(t, func() error {
			if list := s.seen("/upload"); len(list) != 2 || list[1].offer() != "" {
				return errors.New("the browser has not asked by itself")
			}
			return nil
		})
		tab.shows("/page/first")
		s.times("/ran", 0)
	}, webkit)
}

func TestEarlyHints(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/hinted", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Link", "</text/style>; rel=preload; as=style")
			w.WriteHeader(http.StatusEarlyHints)
			s.servePage(w, r)
		})
		tab := b.enter(s)
		tab.visit("/hinted")
		if got := tab.stats().Responses; len(got) != 2 {
			t.Errorf("the figures are %v, want the hinted page among them", got)
		}
	})
}
