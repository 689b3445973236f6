package browsertest

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/japanese"
)

func TestHistoryAndReloads(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		tab.resume("/page/a")
		tab.run(`window.mark = "a"`)
		tab.resume("/page/b")
		tab.run(`window.mark = "b"`)

		// Only the back/forward cache keeps a page's variables.
		tab.act("history.back()")
		tab.want("window.mark", "a")
		tab.act("history.forward()")
		tab.want("window.mark", "b")
		s.only("/page/a")
		s.only("/page/b")

		tab.act("location.reload()")
		tab.shows("/page/b")
		s.times("/page/b", 2)[1].wantCoding("dense")

		tab.run("window.left = true")
		b.do(t, nil, "hardReload", tab.id)
		tab.waitFor(arrived)
		tab.shows("/page/b")
		s.times("/page/b", 3)[2].wantOrdinary()
		tab.resume("/page/c")
	})
}

// A page cannot refuse a message that is sent to it as a client, and one that comes as it leaves evicts it.
func TestPagesHearOfChangesOnlyWhileShown(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		tab := b.enter(newSite(t))
		tab.stats()
		tab.run(`window.messages = 0; navigator.serviceWorker.onmessage = ({data}) => messages += data.dense != "busy"`)
		hears := func(path string) {
			tab.run(js(`await new Promise((done) => { addEventListener("dense", done); fetch(%s).then((r) => r.text()) })`, path))
		}
		hears("/text/before")
		tab.want("window.messages", 0)
		if b.kind == firefox {
			return // it may evict the page for a broadcast that was already on its way
		}
		tab.visitDense("/page/away")
		tab.act("history.back()")
		hears("/text/after")
		tab.want("window.messages", 0)
	}, fetching...)
}

func TestBackWithoutTheCacheKeepsForms(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		if b.kind == firefox {
			b.setPref(t, "browser.sessionhistory.max_total_viewers", 0)
		}
		s.file("/form", "text/html; charset=utf-8", s.html("form", `<form><input name="note"></form>`))
		tab := b.enter(s)
		tab.follow("/form")
		s.only("/form").wantCoding("dense")
		// In Chromium, a message for a page in the back/forward cache evicts it.
		tab.run(`window.mark = 1; window.channel = new BroadcastChannel("evict"); channel.onmessage = () => {};
			document.forms[0].note.focus(); document.execCommand("insertText", false, "half written")`)
		tab.want("document.forms[0].note.value", "half written")
		tab.visit("/page/away")
		tab.run(`await new Promise((done) => { new BroadcastChannel("evict").onmessage = () => done(); new BroadcastChannel("evict").postMessage(1) })`)
		tab.act("history.back()")
		tab.want("window.mark", nil)
		tab.waitFor(`document.forms[0].note.value == "half written"`)
	}, chromium, firefox) // WebKit cannot be made to evict the page
}

func TestRedirects(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		s.mux.HandleFunc("/go", func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, r.FormValue("to"), http.StatusFound)
		})
		other.file("/open", "text/plain", "for anyone", "Access-Control-Allow-Origin", "*")
		tab := b.enter(s)

		tab.follow("/go?to=/page/target#part")
		tab.shows("/page/target")
		tab.want("location.href", s.url("/page/target#part"))
		s.only("/page/target").wantCoding("dense")

		const outcome = `fetch(%s, %s).then(async (r) => [r.type, r.url, r.redirected, await r.text()], (error) => error.name)`
		tab.want(js(outcome, "/go?to=/text/target", nil), []any{"basic", s.url("/text/target"), true, prose("/text/target")})
		s.only("/text/target").wantCoding("dense")
		s.file("/short", "text/plain", "not dense")
		tab.want(js(outcome, "/go?to=/short", nil), []any{"basic", s.url("/short"), true, "not dense"})
		tab.want(js(outcome, "/go?to=/text/never", map[string]string{"redirect": "error"}), "TypeError")
		tab.want(`(await fetch("/go?to=/text/never", {redirect: "manual"})).type`, "opaqueredirect")
		s.times("/text/never", 0)

		// Another origin gets no session id, and no preflight that it would fail.
		tab.want(js(outcome, "/go?to="+other.url("/open"), nil), []any{"cors", other.url("/open"), true, "for anyone"})
		tab.follow("/go?to=" + other.url("/page/away"))
		for _, path := range []string{"/open", "/page/away"} {
			if offer := other.only(path).offer(); offer != "" {
				t.Errorf("the other origin was offered %q", offer)
			}
		}
	}, fetching...)
}

func TestStatusAndFields(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/missing/", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			w.WriteHeader(http.StatusNotFound)
			io.WriteString(w, s.page(r.URL.Path))
		})
		s.pageWith("/cookie", "Set-Cookie", "flavour=oat; Path=/; SameSite=Strict")
		s.file("/cookie.txt", "text/plain", prose("cookie"), "Set-Cookie", "hidden=1; Path=/; HttpOnly")
		s.file("/policy", "text/html", s.html("policy", `<script>window.forbidden = 1</script><script nonce="n">window.allowed = 1</script>`),
			"Content-Security-Policy", "script-src 'self' 'nonce-n'")
		s.pageWith("/unframed", "X-Frame-Options", "DENY")
		const japan = "日本語のページです。"
		legacy, err := japanese.ShiftJIS.NewEncoder().String(strings.Repeat(japan, 50))
		check(t, err)
		s.file("/by-field", "text/html; charset=Shift_JIS", legacy)
		s.file("/by-meta", "text/html", `<meta charset="Shift_JIS">`+legacy)
		tab := b.enter(s)

		tab.visit("/missing/page")
		tab.want(`performance.getEntriesByType("navigation")[0].responseStatus`, 404)
		tab.want(`fetch("/missing/fetch").then(async (r) => [r.status, r.statusText, await r.text()])`, []any{404, map[bool]string{false: "Not Found"}[secure(t)], s.page("/missing/fetch")})

		tab.visit("/cookie")
		tab.want(fetchText("/cookie.txt"), prose("cookie"))
		tab.want("document.cookie", "flavour=oat")
		tab.want(`new Promise((done) => document.body.append(Object.assign(document.createElement("iframe"),
			{src: "/unframed", onload: ({target}) => done(target.contentDocument?.title || "refused")})))`, "refused")

		tab.follow("/policy")
		tab.want("[window.forbidden ?? 0, window.allowed]", []int{0, 1})
		if got := s.only("/policy").request.Get("Cookie"); got != "flavour=oat; hidden=1" {
			t.Errorf("the cookies sent were %q", got)
		}
		for _, path := range []string{"/by-field", "/by-meta"} {
			tab.follow(path)
			tab.want("[document.characterSet, document.body.textContent]", []string{"Shift_JIS", strings.Repeat(japan, 50)})
		}
		for _, path := range []string{"/missing/page", "/missing/fetch", "/cookie", "/cookie.txt", "/unframed", "/policy", "/by-field", "/by-meta"} {
			s.only(path).wantCoding("dense")
		}
	}, fetching...)
}

// guard adds a page that asks for the password "open".
func (s *site) guard(path string) {
	s.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "open" {
			setFields(w, "WWW-Authenticate", `Basic realm="private"`, "Content-Type", "text/html")
			w.WriteHeader(http.StatusUnauthorized)
			io.WriteString(w, s.page("denied"))
			return
		}
		s.servePage(w, r)
	})
}

func TestPasswordPrompt(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.guard("/private")
		tab := b.enter(s)
		if b.kind == chromium {
			b.do(t, nil, "authenticate", tab.id, "user", "open")
			tab.follow("/private")
			tab.shows("/private")
			return
		}
		tab.leave(`location.href = "/private"`)
		if b.kind == webkit { // its prompt cannot be seen from here
			eventually(t, func() error {
				if list := s.seen("/private"); len(list) != 2 || list[1].offer() != "" {
					return errors.New("the browser has not asked by itself")
				}
				return nil
			})
			return
		}
		eventually(t, func() error {
			return b.call(patience, nil, "privileged", `gBrowser.selectedBrowser.getAttributeNode("tabDialogShowing").name`)
		})
	})
}

func TestDownloads(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.file("/export", "text/plain", prose("attached.txt"), "Content-Disposition", `attachment; filename="attached.txt"`)
		s.file("/named", "text/plain", prose("a é語.txt"), "Content-Disposition", `attachment; filename="a é語.txt"`)
		s.file("/latin", "text/plain", prose("é.txt"), "Content-Disposition", "attachment; filename=\xe9.txt")
		s.file("/linked.txt", "text/plain", prose("linked.txt"))
		s.file("/unshown.csv", "text/csv", prose("unshown.csv"))
		tab := b.enter(s)
		for name, link := range map[string]string{
			"attached.txt": `{href: "/export"}`,
			"a é語.txt":     `{href: "/named"}`,
			"é.txt":        `{href: "/latin"}`,
			"linked.txt":   `{href: "/linked.txt", download: ""}`,
			"unshown.csv":  `{href: "/unshown.csv"}`,
		} {
			tab.run(`Object.assign(document.createElement("a"), ` + link + `).click()`)
			b.waitForDownload(t, name, prose(name))
		}
		tab.shows("/page/first")
		s.only("/export")
	}, chromium, firefox) // WebKit under automation saves no files
}

func (b *browser) waitForDownload(tb testing.TB, name, content string) {
	tb.Helper()
	path := filepath.Join(b.profile, "downloads", name)
	eventually(tb, func() error {
		got, err := os.ReadFile(path)
		if err == nil && string(got) != content {
			err = errors.New(name + " is not what the server sent")
		}
		return err
	})
	check(tb, os.Remove(path))
}

func TestRangesAndCaching(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/ranged.txt", func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "ranged.txt", time.Time{}, strings.NewReader(strings.Repeat("0123456789", 500)))
		})
		const forever = "max-age=31536000, immutable"
		s.file("/app.js", "text/javascript", "window.ran = true; /*"+prose("js")+"*/", "Cache-Control", forever)
		s.file("/data.json", "application/json", js("%s", prose("data")), "Cache-Control", forever)
		s.head += `<script src="/app.js"></script>`
		tab := b.enter(s)

		tab.want(`fetch("/ranged.txt", {headers: {Range: "bytes=1003-1006"}}).then(async (r) => [r.status, r.headers.get("content-range"), await r.text()])`,
			[]any{206, "bytes 1003-1006/5000", "3456"})
		for i := range 2 {
			tab.resume(fmt.Sprint("/page/", i))
			tab.want(`[window.ran, await (await fetch("/data.json")).json()]`, []any{true, prose("data")})
		}
		s.only("/app.js").wantOrdinary()
		s.only("/data.json").wantOrdinary()
	}, chromium, firefox) // WebKit under automation has no cache
}

// The worker stays out of requests that its field would change or break.
func TestRequestsLeftAlone(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		for name, init := range map[string]string{
			"post":      `{method: "POST", body: new FormData()}`,
			"upload":    `{method: "PUT", body: new Blob(["x"])}`,
			"nameless":  `{method: "POST", referrerPolicy: "no-referrer"}`,
			"anonymous": `{credentials: "omit"}`,
			"no-cors":   `{mode: "no-cors"}`,
			"keepalive": `{keepalive: true}`,
			"cached":    `{cache: "force-cache"}`,
			"integrity": `{integrity: "sha256-" + btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(` +
				js("%s", prose("/text/integrity")) + `)))))}`,
		} {
			path := "/text/" + name
			tab.want(`await (await fetch("`+path+`", `+init+`)).text()`, prose(path))
			if offer := s.only(path).offer(); offer != "" {
				t.Errorf("%s offered %q", path, offer)
			}
		}
	})
}
