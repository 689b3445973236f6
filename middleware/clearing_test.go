package middleware_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const (
	chromeAgent = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36"
	clearCookie = "__Host-dense-clear"
)

// logoutOnce answers its first request with the status and fields, and later ones with a cacheable page.
func logoutOnce(t *testing.T, calls *atomic.Int32, status int, fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		equal(t, "the handler sees our cookie", strings.Contains(r.Header.Get("Cookie"), clearCookie), false)
		if calls.Add(1) > 1 {
			respond(home, "Cache-Control", "public, max-age=600")(w, r)
			return
		}
		setFields(w.Header(), append([]string{"Set-Cookie", "login=; Max-Age=0", "Clear-Site-Data", `"cache", "storage"`}, fields...)...)
		w.WriteHeader(status)
		if _, err := w.Write(home); err != nil {
			t.Error(err)
		}
	}
}

func (r *result) cookie(name string) *http.Cookie {
	r.v.t.Helper()
	for _, c := range r.Cookies() {
		if c.Name == name {
			return c
		}
	}
	r.v.t.Fatalf("no cookie %s in %q", name, r.Header["Set-Cookie"])
	return nil
}

// isWithheld returns the Cookie field for the request that follows.
func (r *result) isWithheld() string {
	r.v.t.Helper()
	r.because(middleware.ReasonSessionEnded).has(negotiate.SessionField, "again").
		has("Clear-Site-Data", "").has("Location", "").has("Cache-Control", "no-store")
	equal(r.v.t, "status", r.StatusCode, http.StatusOK)
	equal(r.v.t, "body bytes", len(r.body), 0)
	return clearCookie + "=" + r.cookie(clearCookie).Value
}

func (r *result) clears() *result {
	r.v.t.Helper()
	equal(r.v.t, "Max-Age of our cookie", r.cookie(clearCookie).MaxAge, -1)
	equal(r.v.t, "no-store", strings.Contains(r.field("Cache-Control"), "no-store"), true)
	return r.has("Clear-Site-Data", `"cache", "storage"`)
}

func TestWithheldRedirectIsReplayed(t *testing.T) {
	const target = "../bye?a=1&b=%20;c"
	for _, layout := range []layout{direct, aroundProxy} {
		var calls atomic.Int32
		s := network{layout: layout}.serve(t, middleware.Options{},
			logoutOnce(t, &calls, http.StatusFound, "Location", target, "Referrer-Policy", "no-referrer"), nil)
		worker := s.visitor(dense, "User-Agent", chromeAgent)
		first := worker.navigate("/logout?x=1")
		equal(t, "Max-Age of the application's cookie", first.cookie("login").MaxAge, -1)
		cookie := first.isWithheld()
		discarded := worker.navigate("/logout?x=1", "Cookie", cookie)
		discarded.has(negotiate.SessionField, "again").has("Clear-Site-Data", "").has("Set-Cookie", "")

		s.visitor(identity, "User-Agent", chromeAgent).get("/logout?x=1", "Cookie", cookie).
			is(http.StatusSeeOther, identity, nil).clears().has("Location", target).has("Referrer-Policy", "no-referrer")
		equal(t, "requests that reached the application", calls.Load(), 1)
	}
}

func TestWithheldClearingJoinsTheSecondAnswer(t *testing.T) {
	for status, location := range map[int]string{http.StatusOK: "/ignored", http.StatusFound: "/" + strings.Repeat("long", 1000)} {
		var calls atomic.Int32
		s := newSite(t, middleware.Options{}, logoutOnce(t, &calls, status, "Location", location))
		cookie := s.visitor(dense, "User-Agent", chromeAgent).get("/logout", "Sec-Fetch-Mode", "same-origin").isWithheld()
		browser := s.visitor(identity, "User-Agent", chromeAgent)
		browser.get("/logout", "Cookie", cookie).is(200, identity, home).clears()

		// The cookie is for one address and for GET, and a damaged one is ignored.
		for _, r := range []*result{
			browser.get("/other", "Cookie", cookie),
			browser.do(http.MethodPost, "/logout", "Cookie", cookie),
			browser.get("/logout", "Cookie", cookie+"%zz"),
		} {
			r.is(200, identity, home).has("Clear-Site-Data", "").has("Cache-Control", "public, max-age=600")
		}
	}
}

func TestWithheldLogoutEndsTheSession(t *testing.T) {
	s := newSite(t, middleware.Options{}, account)
	s.established("User-Agent", chromeAgent).navigate("/clear").isWithheld()
	equal(t, "sessions", s.sessions(), 0)
}

func TestClearingIsWithheldIfTheHandlerWritesNothing(t *testing.T) {
	s := newSite(t, middleware.Options{}, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Clear-Site-Data", `"storage"`)
	}))
	s.visitor(dense, "User-Agent", chromeAgent).navigate("/").isWithheld()
}

func TestClearingIsWithheldFromChromiumsWorkerOnly(t *testing.T) {
	s := newSite(t, middleware.Options{}, respond(home, "Clear-Site-Data", `"*"`))
	chrome := s.visitor(dense, "User-Agent", chromeAgent)
	chrome.navigate("/", "Sec-Fetch-Site", "cross-site").isWithheld()
	for _, r := range []*result{
		s.visitor(dense, "User-Agent", "Mozilla/5.0 Firefox/140.0").navigate("/"),
		chrome.get("/"), // a program that borrows the name
		chrome.do(http.MethodPost, "/", "Sec-Fetch-Mode", "same-origin"),
		chrome.navigate("/", negotiate.PreloadField, "true"),
	} {
		r.is(200, negotiate.Brotli, home).has("Clear-Site-Data", `"*"`)
	}
	newSite(t, middleware.Options{}, respond(home, "Clear-Site-Data", `"cookies"`)).visitor(dense, "User-Agent", chromeAgent).
		navigate("/").is(200, negotiate.Brotli, home).has("Clear-Site-Data", `"cookies"`)
}
