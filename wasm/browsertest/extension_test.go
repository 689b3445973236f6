package browsertest

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/need"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// extension is the Firefox extension, built and installed.
type extension struct {
	*browser
	id string
}

func TestExtension(t *testing.T) {
	x := extension{browser: getBrowser(t, firefox)}
	dir := t.TempDir()
	_, err := os.ReadDir("../extension") // so that go test's cache notices changes there
	check(t, err)
	if out, err := exec.Command(need.Node(t, "esbuild"), "../extension/build.mjs", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	x.do(t, &x.id, "install", dir)
	defer x.do(t, nil, "uninstall", x.id)
	// The user's "Run in Private Windows".
	x.do(t, nil, "privileged", js(`(async (id) => {
		const {ExtensionPermissions} = ChromeUtils.importESModule("resource://gre/modules/ExtensionPermissions.sys.mjs");
		await ExtensionPermissions.add(id, {permissions: ["internal:privateBrowsingAllowed"], origins: []});
		await (await AddonManager.getAddonByID(id)).reload();
	})(%s)`, x.id))
	eventually(t, func() error {
		return x.call(patience, nil, "privileged", x.object()+".wakeupBackground().then(() => {})")
	})

	t.Run("popup and session", x.testPopupAndSession)
	t.Run("origins and containers", x.testSeparation)
	t.Run("private window", x.testPrivateWindow)
	t.Run("site's worker", x.testWithWorker)
	t.Run("failure and logout", x.testFailureAndLogout)
	t.Run("other content", x.testOtherContent)
}

// object is an expression for Firefox's own record of the extension.
func (x extension) object() string { return js("WebExtensionPolicy.getByID(%s).extension", x.id) }

func untaggedSite(t *testing.T) *site {
	s := newSite(t)
	s.head = ""
	return s
}

// adopt opens a URL with Firefox's own function, for options that automation lacks.
func (x extension) adopt(s *site, url, where string, options map[string]any) *tab {
	s.tb.Helper()
	t := &tab{tb: s.tb, b: x.browser, site: s}
	x.do(s.tb, &t.id, "adopt", js("void openTrustedLinkIn(%s, %s, %s)", url, where, options), url)
	s.tb.Cleanup(func() { _ = x.call(patience, nil, "close", t.id) }) // it may be closed already
	t.waitFor(arrived)
	return t
}

// popup opens the extension's popup as a tab behind the current one.
func (x extension) popup(s *site) *tab {
	s.tb.Helper()
	var url string
	x.do(s.tb, &url, "privileged", x.object()+`.baseURI.resolve("popup.html")`)
	return x.adopt(s, url, "tab", map[string]any{"inBackground": true})
}

// everythingStored is an expression for all that the extension has stored.
const everythingStored = `JSON.stringify([await browser.storage.local.get(), await indexedDB.databases()])`

// continues visits a page, which must be encoded against the response before.
func continues(t *tab, path string, before exchange) exchange {
	t.tb.Helper()
	e := t.visit(path)
	if e.wantCoding("dense"); e.reply().Base != before.reply().Child {
		t.tb.Fatalf("%s offered %q, want the state after %s", path, e.offer(), before.path)
	}
	return e
}

// begins checks that a page came as dense, for a client that offered no id.
func begins(t *tab, path string) exchange {
	t.tb.Helper()
	t.shows(path)
	e := t.site.only(path)
	if e.wantCoding("dense"); e.offer() != "d1" {
		t.tb.Fatalf("%s offered %q, want no session", path, e.offer())
	}
	return e
}

func (x extension) start(s *site) (*tab, exchange) {
	s.tb.Helper()
	t := x.open(s)
	t.load("/page/first")
	return t, begins(t, "/page/first")
}

func (x extension) testPopupAndSession(t *testing.T) {
	s := untaggedSite(t)
	tab, e := x.start(s)
	e = continues(tab, "/page/second", e)
	s.times(wasm.Dir, 0)

	plain, wire := 0, 0
	for _, e := range s.seen("/page/") {
		plain, wire = plain+len(s.page(e.path)), wire+e.size
	}
	x.do(t, nil, "front", tab.id)
	popup := x.popup(s)
	for _, section := range []string{"#all", "#site"} {
		// The popup counts the session fields too, and rounds.
		popup.waitFor(js(`Math.abs(parseFloat(document.querySelector(%s + " .saved").textContent) - %s) < 0.25`, section, float64(plain-wire)/1000))
	}
	popup.waitFor(js(`document.querySelector("#site .detail").textContent.startsWith(%s)`, fmt.Sprintf("%.1f kB of pages", float64(plain)/1000)))
	popup.waitFor(js(everythingStored+".includes(%s)", s.origin))

	// Firefox unloads the extension's script when it is idle.
	x.do(t, nil, "privileged", x.object()+".terminateBackground({disableResetIdleForTest: true})")
	continues(tab, "/page/third", e)

	popup.waitFor(js("(await browser.storage.local.get()).totals.plain > %s", plain))
	popup.run(`document.querySelector("button").click()`)
	popup.waitFor(`document.querySelector("#all .saved").textContent == "0 B saved"`)
	popup.want(everythingStored, "[{},[]]")
	tab.follow("/page/forgotten")
	begins(tab, "/page/forgotten")
}

func (x extension) testSeparation(t *testing.T) {
	s, other, plain := untaggedSite(t), untaggedSite(t), untaggedSite(t)
	plain.use(plain.mux)
	s.mux.Handle("/away", http.RedirectHandler(other.url("/page/redirected"), http.StatusFound))
	tab, e := x.start(s)

	contained := x.adopt(s, s.url("/page/contained"), "tab", map[string]any{"userContextId": 1})
	continues(contained, "/page/contained/next", begins(contained, "/page/contained"))
	continues(tab, "/page/next", e)

	tab.follow("/away")
	tab.follow(plain.url("/page/plain"))
	tab.follow(plain.url("/page/again"))
	for _, e := range append(other.seen("/page/"), plain.times("/page/", 2)...) {
		if e.offer() != "d1" {
			t.Errorf("%s, on another origin, was offered %q", e.path, e.offer())
		}
	}
	x.popup(s).want(js(everythingStored+".includes(%s)", plain.origin), false)
}

func (x extension) testPrivateWindow(t *testing.T) {
	s := untaggedSite(t)
	ordinary, popup := x.open(s), x.popup(s)
	var before string
	popup.eval(everythingStored, &before)
	private := x.adopt(s, s.url("/page/private"), "window", map[string]any{"private": true})
	continues(private, "/page/private/next", begins(private, "/page/private"))
	popup.want(everythingStored, before)
	hasPrivateSession := js(`!!(await browser.runtime.sendMessage({place: {url: %s, cookieStoreId: "firefox-private"}})).site`, s.origin)
	popup.want(hasPrivateSession, true)
	ordinary.load("/page/ordinary")
	begins(ordinary, "/page/ordinary")

	x.do(t, nil, "close", private.id)
	popup.waitFor("!" + hasPrivateSession)
}

func (x extension) testWithWorker(t *testing.T) {
	s := newSite(t)
	tab := x.enter(s)
	s.only("/page/install").wantCoding("dense")
	if e := tab.resume("/page/next"); e.request[negotiate.SessionField] != nil {
		t.Errorf("the extension added %q to the worker's request", e.request[negotiate.SessionField])
	}
	tab.want(fetchText("/text/fetched"), prose("/text/fetched"))
	if n := tab.stats().Totals.Responses; n != 3 {
		t.Errorf("the worker decoded %d responses, want 3", n)
	}
}

func (x extension) testFailureAndLogout(t *testing.T) {
	s := untaggedSite(t)
	s.tamper(flipBit)
	s.mux.HandleFunc("POST /logout", func(w http.ResponseWriter, _ *http.Request) { middleware.EndSession(w) })
	tab, _ := x.start(s)
	tab.leave(`location.href = "/page/bad/one"`)
	tab.waitFor(js(serialized+" == %s", s.page("/page/bad/one")))
	s.times("/page/bad/one", 2)[1].wantCoding("br")
	tab.follow("/page/recovered")
	begins(tab, "/page/recovered")

	popup := x.popup(s)
	popup.waitFor(js(everythingStored+".includes(%s)", s.origin))
	tab.run(`await fetch("/logout", {method: "POST"})`)
	popup.waitFor(js("!"+everythingStored+".includes(%s)", s.origin))
}

func (x extension) testOtherContent(t *testing.T) {
	s := untaggedSite(t)
	s.pageWith("/cacheable", "Cache-Control", "max-age=600", "ETag", `"v1"`)
	s.file("/unshown.csv", "text/csv", prose("csv"))
	parts := s.stream("/slow", "text/html; charset=utf-8")
	tab, _ := x.start(s)

	// No cache may keep the dense bytes and hand them to a request that is not decoded.
	tab.visit("/cacheable").wantCoding("dense")
	tab.want(`await (await fetch("/cacheable", {cache: "force-cache"})).text()`, s.page("/cacheable"))

	s.guard("/private")
	tab.follow(strings.Replace(s.url("/private"), "//", "//user:open@", 1))
	tab.shows("/private")
	tab.follow("/text/plain")
	tab.want("document.body.textContent", prose("/text/plain"))

	parts <- `<!DOCTYPE html><p id="top">` + strings.Repeat("top ", 500)
	tab.leave(`location.href = "/slow"`)
	tab.waitFor(`document.getElementById("top")`)
	close(parts)
	tab.waitFor(arrived)

	tab.run(`location.href = "/unshown.csv"`)
	x.waitForDownload(t, "unshown.csv", prose("csv"))
}
