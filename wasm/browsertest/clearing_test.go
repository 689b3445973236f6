package browsertest

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
)

// logoutOnce adds a logout that, like a real one, does nothing for a user who is
// logged out already. It redirects if it is given a target.
func (s *site) logoutOnce(path, clearing, target string) (calls *atomic.Int32) {
	calls = new(atomic.Int32)
	s.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		if calls.Add(1) == 1 {
			w.Header().Set("Clear-Site-Data", clearing)
			if target != "" {
				http.Redirect(w, r, target, http.StatusFound)
				return
			}
		}
		s.servePage(w, r)
	})
	return calls
}

var storedID = `((await indexedDB.databases()).length ? (await ` + withRecords(`return records.get("journal")`) + `)?.id : undefined)`

// clears checks that a logout deletes the site's own data, and the session with it.
// A request that follows the logout may begin another.
func (t *tab) clears(logout func()) {
	t.tb.Helper()
	var id string
	if t.eval(storedID, &id); id == "" {
		t.tb.Fatal("no session is stored")
	}
	t.run(`localStorage.note = "private"`)
	logout()
	t.load("/text/blank")
	t.want(`localStorage.length`, 0)
	t.want(js(`!(await navigator.serviceWorker.getRegistration()) || !`+preloadValue+`.includes(%s)`, id), true)
	t.want(js(storedID+" != %s", id), true)
}

// needsSecureCookies skips a scenario in which the server withholds a response by a Secure cookie.
func (b *browser) needsSecureCookies(t *testing.T) {
	t.Helper()
	if !secure(t) {
		b.skipIn(t, webkit, "WebKit takes no Secure cookie over plain HTTP, even from localhost")
	}
}

// With "storage" the browser deletes the worker too, and must still finish the request.
func TestClearSiteData(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		b.needsSecureCookies(t)
		s, other := newSite(t), newSite(t)
		s.logoutOnce("/link", `"storage"`, "")
		s.logoutOnce("/fetch", `"cookies", "storage"`, "")
		s.logoutOnce("/moved", `"storage"`, "")
		s.mux.Handle("/old", http.RedirectHandler("/moved", http.StatusFound))
		redirects := []*atomic.Int32{
			s.logoutOnce("/redirect", `"storage"`, "/page/goodbye"),
			s.logoutOnce("/away", `"storage"`, other.url("/text/away")),
			s.logoutOnce("/fetch-redirect", `"storage"`, "/text/goodbye"),
			s.logoutOnce("/manual", `"storage"`, "/text/never"),
		}
		s.pageWith("/form", "Clear-Site-Data", `"storage"`)
		events := s.stream("/events", "text/event-stream")
		tab := b.open(s)
		const unredirected = 3
		for i, logout := range []func(){
			func() { tab.follow("/link"); tab.shows("/link") },
			func() { tab.want(fetchText("/fetch"), s.page("/fetch")) },
			func() { tab.want(fetchText("/old"), s.page("/moved")) },
			func() { tab.follow("/redirect"); tab.shows("/page/goodbye") },
			func() { tab.follow("/away"); tab.want("location.href", other.url("/text/away")) },
			func() { tab.want(fetchText("/fetch-redirect"), prose("/text/goodbye")) },
			func() { tab.want(`(await fetch("/manual", {redirect: "manual"})).type`, "opaqueredirect") },
			func() {
				events <- "data: open\n\n"
				tab.run(`await (await fetch("/events")).body.getReader().read()`)
				tab.submit("POST", "/form")
			},
		} {
			if b.kind == webkit && i == unredirected {
				return // it ignores the field on a redirect
			}
			t.Log("logout", i)
			tab.install()
			tab.visit(fmt.Sprint("/page/first/", i))
			tab.visitDense(fmt.Sprint("/page/before/", i))
			tab.clears(logout)
		}
		for i, calls := range redirects {
			if n := calls.Load(); n != 1 {
				t.Errorf("redirecting logout %d reached the application %d times", i, n)
			}
		}
	})
}

func TestEveryLogoutReachesTheApplication(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		b.needsSecureCookies(t)
		s := newSite(t)
		var calls atomic.Int32
		s.mux.HandleFunc("/logout", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Clear-Site-Data", `"storage"`)
			http.Redirect(w, r, fmt.Sprint("/text/goodbye/", calls.Add(1)), http.StatusFound)
		})
		tab := b.open(s)
		for i := 1; i <= 3; i++ {
			tab.install()
			tab.follow("/logout")
			tab.want("location.pathname", fmt.Sprint("/text/goodbye/", i))
		}
	})
}

func TestClearSiteDataInOwnWorker(t *testing.T) {
	inOwnWorkers(t, func(t *testing.T, s *site, tab *tab) {
		s.logoutOnce("/logout", `"storage"`, "/text/goodbye")
		tab.visitDense("/page/before")
		tab.clears(func() {
			tab.follow("/logout")
			tab.want("location.pathname", "/text/goodbye")
		})
	})
}
