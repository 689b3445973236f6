package browsertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/release"
	"github.com/densehttp/dense/negotiate"
)

const workerPath = "/_dense/worker.js"

// changeOfVersion is a site whose dense proxy is replaced by another version
// during a visit. The two share a Redis, so the server's side of the session outlives that.
type changeOfVersion struct {
	*tab
	before, after http.Handler
	pages         int
}

// visitBefore installs the first program's worker, and leaves it with a stored session.
func visitBefore(t *testing.T, b *browser, before, after string) *changeOfVersion {
	s, redis := newSite(t), redistest.Start(t)
	application := httptest.NewServer(s.mux)
	t.Cleanup(application.Close)
	start := func(program string) http.Handler {
		server := command.Start(t, program, "proxy", application.URL, "--no-script", "--redis", redis.URL, "--redis-timeout", "30s")
		address, err := url.Parse(server.URL)
		check(t, err)
		proxy := httputil.NewSingleHostReverseProxy(address)
		proxy.ModifyResponse = func(resp *http.Response) error {
			if resp.Request.URL.Path == workerPath {
				resp.Header.Set("Cache-Control", "no-cache") // the test cannot wait for it to expire
			}
			return nil
		}
		return proxy
	}
	c := &changeOfVersion{tab: b.open(s), before: start(before), after: start(after)}
	s.use(c.before)
	c.install()
	c.visitDense(c.next())
	c.resume(c.next())
	return c
}

func (c *changeOfVersion) next() string {
	c.pages++
	return fmt.Sprint("/page/", c.pages)
}

// replaceServer makes the change, but keeps the browser from noticing that
// there is another worker. The one that it has must read its session from storage.
func (c *changeOfVersion) replaceServer() {
	c.site.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == workerPath {
			c.before.ServeHTTP(w, r)
		} else {
			c.after.ServeHTTP(w, r)
		}
	}))
	c.stopWorkers()
}

// replaceWorker has the browser update its worker, and waits until that makes offers.
func (c *changeOfVersion) replaceWorker() {
	c.tb.Helper()
	c.site.use(c.after)
	c.run(`window.registration = await navigator.serviceWorker.getRegistration(); window.replaced = registration.active`)
	c.run(`await registration.update()`)
	c.waitFor(`registration.active != replaced && registration.active.state == "activated"`)
	c.waitFor(preloadValue + `.startsWith("d1")`)
}

// goesOn checks that the next pages and a fetch continue a session, and returns its id.
func (c *changeOfVersion) goesOn() string {
	c.tb.Helper()
	c.resume(c.next())
	offer, _ := negotiate.ParseOffer(c.resume(c.next()).offer())
	text := strings.Replace(c.next(), "page", "text", 1)
	c.want(fetchText(text), prose(text))
	fetched := c.site.only(text)
	fetched.wantCoding("dense")
	c.waitForOffer(fetched.reply().Child)
	return offer.ID
}

// WebKit is left out of both tests, since release a553da8 installs no worker there.
func TestUpgradeKeepsTheSession(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, after := old.Command(t), today.Command(t)
		inBrowsers(t, func(t *testing.T, b *browser) {
			c := visitBefore(t, b, before, after)
			id := c.goesOn()
			c.replaceServer()
			if got := c.goesOn(); got != id {
				t.Fatalf("the old worker went from session %s to %s", id, got)
			}
			c.replaceWorker()
			if got := c.goesOn(); got != id {
				t.Fatalf("today's worker went from session %s to %s", id, got)
			}
		}, chromium, firefox)
	})
}

// A release cannot know what came after it, so each step may begin a new session.
func TestRollbackKeepsDense(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, after := today.Command(t), old.Command(t)
		inBrowsers(t, func(t *testing.T, b *browser) {
			c := visitBefore(t, b, before, after)
			c.replaceServer()
			c.visitDense(c.next())
			c.goesOn()
			c.replaceWorker()
			c.visitDense(c.next())
			c.goesOn()
		}, chromium, firefox)
	})
}
