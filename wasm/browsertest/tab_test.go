package browsertest

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// tab is a browser tab that is visiting a site. Its methods fail the test.
type tab struct {
	tb   testing.TB
	b    *browser
	site *site
	id   int
}

// stats is what dense.stats() returns.
type stats struct {
	Download  int
	Totals    struct{ Responses, Plain, Wire int }
	Responses []struct {
		URL         string
		Navigation  bool
		Plain, Wire int
		DecodeMs    float64
	}
}

// open opens an empty tab, which is closed when the test ends.
func (b *browser) open(s *site) *tab { return b.openIn(s, false) }

// openIn is open, in a context with cookies and storage of its own if isolated is set.
func (b *browser) openIn(s *site, isolated bool) *tab {
	s.tb.Helper()
	t := &tab{tb: s.tb, b: b, site: s}
	b.do(s.tb, &t.id, "open", isolated)
	s.tb.Cleanup(func() { _ = b.call(patience, nil, "close", t.id) }) // it may be closed already
	return t
}

// enter opens a tab on the site, with the worker active and a session of one page.
func (b *browser) enter(s *site) *tab {
	s.tb.Helper()
	t := b.open(s)
	t.install()
	t.visitDense("/page/first")
	return t
}

// install loads a page and waits for the worker.
func (t *tab) install() {
	t.tb.Helper()
	t.load("/page/install")
	t.waitFor("window.dense")
	t.want("dense.ready", true)
}

// load navigates as if the address had been typed, and waits for the load event.
func (t *tab) load(path string) {
	t.tb.Helper()
	t.b.do(t.tb, nil, "goto", t.id, t.site.url(path))
}

// act runs a script that leaves the document, and waits for the next one to load.
func (t *tab) act(script string) {
	t.tb.Helper()
	t.leave(script)
	if t.b.kind == webkit && strings.Contains(script, "history.") {
		// A command that meets a page on its way into the back/forward cache blocks WebKit's driver for minutes.
		time.Sleep(time.Second)
	}
	t.waitFor(arrived)
}

// leave is act without the wait.
func (t *tab) leave(script string) {
	t.tb.Helper()
	t.run(`window.left = true; addEventListener("pageshow", () => window.left = false); setTimeout(() => {` + script + `})`)
}

// arrived is true in a loaded document that has not been marked as left.
// Firefox passes through about:blank on the way.
const arrived = `!window.left && location.protocol != "about:" && document.documentElement && document.readyState == "complete"`

// follow navigates as a link does.
func (t *tab) follow(path string) {
	t.tb.Helper()
	t.act(js("location.href = %s", t.site.url(path)))
}

// visit follows a link to one of the site's ordinary pages, checks that it was
// requested once and shown intact, and returns the exchange.
func (t *tab) visit(path string) exchange {
	t.tb.Helper()
	t.follow(path)
	t.shows(path)
	return t.site.only(path)
}

// visitDense is visit for a page that must be dense. It also waits until the
// next navigation will offer the state that the page led to.
func (t *tab) visitDense(path string) exchange {
	t.tb.Helper()
	e := t.visit(path)
	e.wantCoding("dense")
	t.waitForOffer(e.reply().Child)
	return e
}

// resume is visitDense for a page that must continue the session.
func (t *tab) resume(path string) exchange {
	t.tb.Helper()
	e := t.visitDense(path)
	if e.reply().Base == "" {
		t.tb.Fatalf("%s began a new session: offered %q", path, e.offer())
	}
	return e
}

const preloadValue = "(await (await navigator.serviceWorker.getRegistration()).navigationPreload.getState()).headerValue"

func (t *tab) waitForOffer(suffix string) {
	t.tb.Helper()
	t.waitFor(js(preloadValue+`.split(";")[0].endsWith(%s)`, suffix))
}

// serialized gives back a document's source, for sources in the form that browsers write.
const serialized = `"<!DOCTYPE html>" + document.documentElement.outerHTML`

// shows checks that the document is the page at path, byte for byte.
func (t *tab) shows(path string) {
	t.tb.Helper()
	t.want(serialized, t.site.page(path))
}

func (t *tab) try(expression string, result any) error {
	return t.b.call(patience, result, "evaluate", t.id, "(async () => ("+expression+"))()")
}

// eval evaluates an expression, which may await.
func (t *tab) eval(expression string, result any) {
	t.tb.Helper()
	if err := t.try(expression, result); err != nil {
		t.tb.Fatalf("%.300s: %v", expression, err)
	}
}

// run runs statements, which may await.
func (t *tab) run(statements string) {
	t.tb.Helper()
	t.eval("(async () => {"+statements+"})()", nil)
}

// want checks that an expression has a value, comparing both as JSON.
func (t *tab) want(expression string, value any) {
	t.tb.Helper()
	var result any
	t.eval(expression, &result)
	if got, want := js("%s", result), js("%s", value); got != want {
		t.tb.Fatalf("%.300s\n got (%d bytes) %.300s\nwant (%d bytes) %.300s", expression, len(got), got, len(want), want)
	}
}

// waitFor waits until an expression is true, across navigations.
func (t *tab) waitFor(expression string) {
	t.tb.Helper()
	eventually(t.tb, func() error {
		var ok bool
		if err := t.try("!!("+expression+")", &ok); err != nil || ok {
			return err
		}
		return fmt.Errorf("still false: %s", strings.TrimSpace(expression))
	})
}

func (t *tab) stats() stats {
	t.tb.Helper()
	var s stats
	t.waitFor("window.dense")
	t.eval("dense.stats()", &s)
	return s
}

func (t *tab) stopWorkers() {
	t.tb.Helper()
	t.b.do(t.tb, nil, "stopWorkers", t.id)
}

// fetchText returns an expression for the body of a fetch.
func fetchText(path string) string { return js("await (await fetch(%s)).text()", path) }
