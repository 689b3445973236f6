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

func TestBackDoesNotShowANoStorePage(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.pageWith("/account", "Cache-Control", "no-store")
		tab := b.enter(s)
		tab.visit("/account").wantCoding("dense")
		tab.stats()
		tab.run("window.mark = 1")
		tab.visit("/page/away")
		tab.act("history.back()")
		tab.want("window.mark", nil)
		s.times("/account", 2)
	}, firefox)
}

func TestReferrerIsKept(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.head = ""
		tab := b.enter(s)
		tab.resume("/page/next")
		tab.waitFor(js("document.referrer == %s", s.url("/page/first")))
		tab.load(other.url("/page/search"))
		tab.follow(s.url("/page/found"))
		tab.want("document.referrer", other.url("/"))
	})
}

func TestAnotherUserSeesNoAddresses(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.protect(middleware.Options{Identity: func(r *http.Request) string { return r.Header.Get("Cookie") }})
		tab := b.enter(s)
		tab.resume("/page/private")
		tab.run(`document.cookie = "user=second; path=/"`)
		tab.visitDense("/page/second")
		if got := fmt.Sprint(tab.stats().Responses); strings.Contains(got, "private") || !strings.Contains(got, "second") {
			t.Errorf("the figures are %s, want only the second user's addresses", got)
		}
	})
}

func TestLogoutThroughAnotherSite(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.mux.Handle("/sign-off", http.RedirectHandler(s.url("/page/goodbye"), http.StatusSeeOther))
		s.mux.HandleFunc("/logout", func(w http.ResponseWriter, r *http.Request) {
			middleware.EndSession(w)
			http.Redirect(w, r, other.url("/sign-off"), http.StatusSeeOther)
		})
		tab := b.enter(s)
		tab.submit("POST", "/logout")
		tab.shows("/page/goodbye")
		tab.waitFor(storedSteps + " == 0")
	})
}

// waitForEnds waits until the browser has asked the server to delete n sessions, and returns their ids.
func (s *site) waitForEnds(n int) (ids []string) {
	s.tb.Helper()
	eventually(s.tb, func() error {
		ids = nil
		for _, e := range s.seen(wasm.Dir + "end") {
			if offer, ok := negotiate.ParseOffer(e.offer()); ok && e.status == http.StatusNoContent {
				ids = append(ids, offer.ID)
			}
		}
		if len(ids) != n {
			return fmt.Errorf("%d sessions were ended, want %d", len(ids), n)
		}
		return nil
	})
	return ids
}

func TestEndReachesTheServer(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		offer := tab.resume("/page/last").offer()
		tab.stats()
		tab.run("await dense.end()")
		if id := s.waitForEnds(1)[0]; !strings.Contains(offer, id) {
			t.Errorf("the browser ended %s, and had offered %s", id, offer)
		}
	})
}

func TestForeignPagesFetchOutsideTheSession(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.head = ""
		tab := b.enter(s)
		outside := func(name string) {
			t.Helper()
			tab.want(fetchText("/text/"+name), prose("/text/"+name))
			if reply := s.only("/text/" + name).reply(); reply.Base != "" {
				t.Errorf("after %s, the page's fetch used the session: %+v", name, reply)
			}
		}
		for name, arrive := range map[string]func(url string){
			"link": tab.follow,
			"form": func(url string) { tab.submit("POST", url) },
			"noreferrer": func(url string) {
				tab.act(js(`Object.assign(document.createElement("a"), {href: %s, rel: "noreferrer"}).click()`, url))
			},
		} {
			tab.load(other.url("/page/lure"))
			arrive(s.url("/page/search?q=" + name))
			outside(name)
		}
		tab.resume("/page/own")
		tab.submit("POST", "/page/posted")
		tab.want(fetchText("/text/own"), prose("/text/own"))
		if s.only("/text/own").reply().Base == "" {
			t.Error("a page that the site's own form led to fetched outside the session")
		}

		tab.load(other.url("/page/lure"))
		tab.follow(s.url("/page/search?q=again"))
		tab.stopWorkers()
		outside("a-restart")
		outside("the-next")
		tab.resume("/page/last")
	}, fetching...)
}

func TestNoStoreSessionsAreSealed(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.protect(middleware.Options{LearnNoStore: true})
		s.pageWith("/secret", "Cache-Control", "no-store")
		tab := b.enter(s)
		key := tab.visitDense("/secret").response.Get("Dense-Key")
		var stored string
		tab.eval("JSON.stringify(await "+withRecords("return records.getAll()")+", (_, v) => ArrayBuffer.isView(v) ? new TextDecoder().decode(v) : v)", &stored)
		if key == "" || strings.Contains(stored, key) || strings.Contains(stored, "/secret") || strings.Contains(stored, "<title>") {
			t.Errorf("with the key %q, the browser stores %.2000q", key, stored)
		}
		tab.want(`(await fetch("/text/fields")).headers.has("dense-key")`, false)
		tab.waitForOffer(s.only("/text/fields").reply().Child)

		tab.fillSnapshot()
		tab.stopWorkers()
		tab.resume("/page/unsealed")
		if got := fmt.Sprint(tab.stats().Responses); !strings.Contains(got, "/secret") {
			t.Errorf("the figures are %s, want those from before the restart too", got)
		}
	})
}
