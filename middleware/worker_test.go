package middleware_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// worker returns a visitor whose requests are fetches through today's worker in Chromium.
func (s *site) worker(fields ...string) *visitor {
	v := s.visitor(dense, slices.Concat([]string{"User-Agent", chromium, "Sec-Fetch-Dest", "empty", "Sec-Fetch-Site", "same-origin"}, fields)...)
	v.offer.Code = sessioncode.Blank.Name
	return v
}

func learned(t *testing.T, page []byte) sessioncode.State {
	t.Helper()
	state := sessioncode.Blank.New()
	w := state.NewWriter(io.Discard)
	w.Write(page)
	check(t, w.Close())
	return state
}

func TestResponsesThatEarnTheWorker(t *testing.T) {
	const dest, mode = "Sec-Fetch-Dest", "Sec-Fetch-Mode"
	for _, c := range []struct {
		name, method      string
		request, response []string
		earned, now       bool
		reason            middleware.Reason
	}{
		{"page", "GET", nil, nil, true, true, middleware.ReasonNotInstalled},
		{"fetch", "POST", []string{dest, "empty", mode, "cors"}, nil, true, true, middleware.ReasonNotInstalled},
		{"no-store", "GET", nil, []string{"Cache-Control", "no-store"}, false, true, middleware.ReasonNotInstalled},
		{"from another site", "GET", []string{"Sec-Fetch-Site", "cross-site"}, nil, false, true, middleware.ReasonNotInstalled},
		{"form", "POST", nil, nil, false, true, middleware.ReasonLeftToBrowser},
		{"script", "GET", []string{dest, "script"}, nil, false, false, middleware.ReasonLeftToBrowser},
		{"plain HTTP", "GET", []string{dest, "", mode, "", "Upgrade-Insecure-Requests", "1"}, nil, false, false, middleware.ReasonInsecure},
		{"program", "GET", []string{dest, "", mode, ""}, nil, false, false, middleware.ReasonNotOffered},
	} {
		for install, mark := range map[middleware.Install]string{"": map[bool]string{true: "dense"}[c.earned], "now": map[bool]string{true: "dense-now"}[c.now]} {
			r := newSite(t, middleware.Options{Install: install}, respond(home, c.response...)).browser().do(c.method, "/", c.request...)
			if r.has("Server-Timing", mark).because(c.reason); t.Failed() {
				t.Fatalf("%s, with Install %q", c.name, install)
			}
		}
	}
}

func TestWorkerIsNotEarnedWhereItWouldDoHarm(t *testing.T) {
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		if status, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
			w.WriteHeader(status)
		}
		w.Write(home)
	})
	earning := func() (engines string) {
		for _, agent := range []string{chromium, firefox, "Mozilla/5.0 Safari/605"} {
			if s.browser().get("/", "User-Agent", agent).field("Server-Timing") == "dense" {
				engines += "+"
			} else {
				engines += "-"
			}
		}
		return engines
	}
	s.browser().get("/307")
	equal(t, "after a redirected link", earning(), "+++")
	s.browser().do(http.MethodPost, "/308")
	equal(t, "after a redirected form", earning(), "++-")
	s.browser().get("/103")
	equal(t, "after early hints", earning(), "---")
}

func TestNoTagUntilTheSiteHasSomethingToLearn(t *testing.T) {
	b := newSite(t, middleware.Options{InjectScript: true}, account).browser()
	b.get("/no-store").is(200, br, private)
	b.get("/", "Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors")
	b.get("/no-store").is(200, br, withTag(private, ""))
	for _, opts := range []middleware.Options{{InjectScript: true, LearnNoStore: true}, {InjectScript: true, Install: middleware.InstallNow}} {
		newSite(t, opts, account).browser().get("/no-store").is(200, br, withTag(private, ""))
	}
}

func TestUnchangedResponseReachesTheBrowsersCache(t *testing.T) {
	for _, fields := range [][]string{{"ETag", `"v1"`, "Cache-Control", "no-cache"}, {"Cache-Control", "no-cache"}} {
		v := newSite(t, middleware.Options{}, content(home, fields...)).worker()
		v.get("/a").is(200, dense, home)
		v.get("/b").is(200, dense, home)
		r := v.get("/a").is(200, br, home).because(middleware.ReasonRevalidated).has("Cache-Control", "no-cache")
		v.get("/a", "If-None-Match", r.field("ETag"), "If-Modified-Since", r.field("Last-Modified")).is(304, identity, nil)
		v.get("/c", "If-Modified-Since", "Thu, 01 Jan 1998 00:00:00 GMT").is(200, br, home).because(middleware.ReasonRevalidated)
	}

	var version atomic.Int64
	v := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		respond(home, "ETag", strconv.Quote(strconv.FormatInt(version.Add(1), 10)))(w, r)
	}).worker()
	v.get("/changing")
	v.get("/changing").is(200, dense, home)
}

func TestRedirectIsRelayedToTheWorker(t *testing.T) {
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		status, _ := strconv.Atoi(r.URL.Path[1:])
		setFields(w.Header(), "Set-Cookie", "a=1", "Cache-Control", r.URL.RawQuery)
		http.Redirect(w, r, "https://elsewhere.example/", status)
	})
	for _, c := range [][3]string{{"GET", "302"}, {"POST", "307"}, {"POST", "301"}, {"GET", "308", "no-cache"}} {
		r := s.worker().do(c[0], "/"+c[1]+"?"+c[2]).is(200, identity, nil).has("Dense-Redirect", c[1]).
			has("Location", "https://elsewhere.example/").has("Set-Cookie", "a=1").has("Cache-Control", "no-store, no-transform")
		equal(t, "the event's status", strconv.Itoa(r.event.Status), c[1])
	}
	s.worker().get("/301", "Cache-Control", "no-cache").has("Dense-Redirect", "301")
	for _, r := range []*result{
		s.worker().get("/301"), s.worker().get("/302?max-age=60"), s.worker().get("/300"),
		s.worker().navigate("/302"), s.visitor(dense, "Sec-Fetch-Dest", "empty").get("/302"),
	} {
		equal(t, "status class", r.has("Dense-Redirect", "").StatusCode/100, 3)
	}
}

func TestStatusThatNoWorkerCanPassOn(t *testing.T) {
	for status, coding := range map[int]negotiate.Coding{599: dense, 600: br, 999: br} {
		newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			w.Write(home)
		}).worker().get("/").is(status, coding, home)
	}
}

func TestWorkersOwnFields(t *testing.T) {
	s := newSite(t, middleware.Options{LearnNoStore: true}, account)
	v := s.worker()
	first := v.get("/no-store", "Dense-Ch-Ua-Mobile", "?0")
	seen := first.event.Request.Header
	equal(t, "hints", seen.Get("Sec-Ch-Ua-Mobile")+seen.Get("Dense-Ch-Ua-Mobile"), "?0")
	key := first.field("Dense-Key")
	equal(t, "the key's length", len(key), 22)
	v.do(http.MethodPost, "/").is(200, dense, home).has("Dense-Key", key)
	equal(t, "another session has that key", s.worker().get("/").field("Dense-Key") == key, false)
	newSite(t, middleware.Options{}, account).worker().get("/").has("Dense-Key", "")
	v.navigate("/", "Sec-Fetch-Site", "cross-site").has(negotiate.SessionField, "foreign")

	equal(t, "GET", v.get("/_dense/end").StatusCode, http.StatusMethodNotAllowed)
	equal(t, "from another site", v.do(http.MethodPost, "/_dense/end", "Sec-Fetch-Site", "cross-site").StatusCode, http.StatusBadRequest)
	v.get("/").because(middleware.ReasonSession)
	v.do(http.MethodPost, "/_dense/end").is(204, identity, nil)
	v.get("/").because(middleware.ReasonNewSession)
}

func TestWorkerGoesOnWithASessionOfTheDefaultCode(t *testing.T) {
	v := newSite(t, middleware.Options{}, account).established()
	v.offer.Code = sessioncode.Blank.Name
	equal(t, "code", v.get("/").is(200, dense, home).because(middleware.ReasonSession).reply.Code, "")
}

func TestWithheldAnswerToAPostIsReplayedWhole(t *testing.T) {
	for _, body := range [][]byte{[]byte(`{"bye": "a; b"}`), sitegen.Noise(1, 9000)} {
		var calls atomic.Int32
		s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
			calls.Add(1)
			setFields(w.Header(), "Clear-Site-Data", `"cache", "storage"`, "Content-Type", "application/octet-stream", "Own", "field")
			w.WriteHeader(http.StatusAccepted)
			w.Write(body)
		})
		cookie := s.worker().do(http.MethodPost, "/logout").isWithheld()
		s.visitor(identity, "Sec-Fetch-Dest", "empty").get("/logout", "Cookie", cookie).is(202, identity, body).clears().has("Own", "field")
		equal(t, "requests that reached the application", calls.Load(), 1)
		// The cookie's text never becomes a page.
		s.browser().get("/logout", "Cookie", cookie)
		equal(t, "requests that reached the application", calls.Load(), 2)
	}
}

func TestLogoutThatNamesNoSession(t *testing.T) {
	opts := middleware.Options{IdentityCookies: []string{"in_*"}, LogoutPaths: []string{"/out/", "/users/*/leave", "/index.php?action=logout"}}
	s := newSite(t, opts, account)
	for path, ends := range map[string]bool{
		"/logout": true, "/clear": true, "/out": true, "/users/7/leave/": true, "/index.php?token=1&action=logout": true,
		"/outer": false, "/index.php?action=view": false,
	} {
		for _, who := range [][]string{{"Cookie", `other=1; in_9={"user": "alice"}`}, {"Authorization", "Bearer alice"}} {
			alice, bob := s.established(who...), s.established(who[0], strings.Replace(who[1], "alice", "bob", 1))
			s.visitor(br, who...).do(http.MethodPost, path)
			equal(t, path+" ends the session", alice.get("/").event.Reason == middleware.ReasonNewSession, ends)
			bob.get("/").because(middleware.ReasonSession)
		}
	}
}

func TestSavedPageGetsNoTag(t *testing.T) {
	v := newSite(t, middleware.Options{InjectScript: true}, account).visitor(br, "Sec-Fetch-Mode", "navigate")
	for _, dest := range []string{"empty", "object", "embed"} {
		v.get("/", "Sec-Fetch-Dest", dest).is(200, br, home)
	}
}

func TestErrorWrittenAfterTheHandlerHasReturned(t *testing.T) {
	for _, coding := range codings {
		rec := httptest.NewRecorder()
		var kept http.ResponseWriter
		middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { kept = w })).ServeHTTP(rec, asking(coding))
		http.Error(kept, "no such item", http.StatusNotFound)
		equal(t, "answer", strconv.Itoa(rec.Code)+" "+rec.Body.String(), "404 no such item\n")

		rec = httptest.NewRecorder()
		func() {
			defer func() { http.Error(kept, recover().(string), http.StatusInternalServerError) }()
			middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				kept = w
				panic("boom")
			})).ServeHTTP(rec, asking(coding))
		}()
		equal(t, "answer", strconv.Itoa(rec.Code)+" "+rec.Body.String(), "500 boom\n")
	}
}

// deaf is a writer that takes deadlines and does nothing about them.
type deaf struct{ http.ResponseWriter }

func (deaf) SetWriteDeadline(time.Time) error { return nil }

func TestShortBodyFailsBehindAnyWriter(t *testing.T) {
	for _, http2 := range []bool{false, true} {
		s := network{direct, http2}.serve(t, middleware.Options{InjectScript: true}, respond(home, "Content-Length", "9999"), func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(deaf{w}, r) })
		})
		v := s.visitor(identity, "Sec-Fetch-Dest", "document")
		if _, err := v.try(v.request(http.MethodGet, "/")); err == nil {
			t.Error("a short page completes")
		}
	}
}

func TestDigestsStayTrue(t *testing.T) {
	for _, fields := range [][]string{{"Trailer", "Own, content-digest"}, {"X-Amz-Checksum-Sha256", "AAAA"}, {"Unencoded-Digest", "sha-256=:AAAA:"}} {
		newSite(t, middleware.Options{}, respond(home, fields...)).visitor(br).get("/").is(200, identity, home)
	}
	r := newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		w.Write(home)
		setFields(w.Header(), http.TrailerPrefix+"Content-Digest", "sha-256=:AAAA:", http.TrailerPrefix+"Own", "1")
	}).visitor(br).get("/").is(200, br, home)
	equal(t, "trailers", r.Trailer.Get("Content-Digest")+r.Trailer.Get("Own"), "1")
}

func TestNoTransformCanBeIgnored(t *testing.T) {
	s := newSite(t, middleware.Options{IgnoreNoTransform: true, InjectScript: true}, respond(home, "Cache-Control", "no-transform"))
	r := s.browser().get("/")
	equal(t, "the page is encoded and tagged", r.coding() == br && bytes.Equal(r.body, withTag(home, "")), true)
	s.visitor(br).get("/", "Cache-Control", "no-transform").is(200, identity, home)
}

func TestApplicationSeesWhereFirefoxComesFrom(t *testing.T) {
	v := newSite(t, middleware.Options{}, account).visitor(dense, "Host", "shop.example.co.uk", "User-Agent", firefox)
	for referer, want := range map[string]string{
		"https://shop.example.co.uk/a": "same-origin", "https://blog.example.co.uk/": "same-site",
		"http://blog.example.co.uk/": "cross-site", "https://other.co.uk/": "cross-site", "": "",
	} {
		r := v.navigate("/", "Sec-Fetch-Site", "same-origin", "Referer", referer)
		equal(t, "from "+referer, r.event.Request.Header.Get("Sec-Fetch-Site"), want)
	}
}

func TestNavigationsThatOtherEnginesWorkersMake(t *testing.T) {
	var calls atomic.Int32
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		w.Write(home)
	})
	s.worker().navigate("/", "User-Agent", firefox, "Sec-Fetch-Site", "same-origin").has(negotiate.SessionField, "unasked").has("Cache-Control", "no-store")
	equal(t, "requests that reached the application", calls.Load(), 0)

	r := s.worker().navigate("/", "User-Agent", "Safari/605", "Sec-Fetch-Mode", "same-origin", "Sec-Fetch-Dest", "empty", "Referer", s.url).is(200, dense, home)
	seen := r.event.Request.Header
	equal(t, "what the application sees", seen.Get("Sec-Fetch-Mode")+" "+seen.Get("Sec-Fetch-Dest"), "navigate document")

	rebuilt := []string{"User-Agent", "Safari/605", "Sec-Fetch-Mode", "same-origin"}
	newSite(t, middleware.Options{}, account).worker().navigate("/clear", rebuilt...).isWithheld()
	newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("WWW-Authenticate", `Basic realm="site"`)
		http.Error(w, string(home), http.StatusUnauthorized)
	}).worker().navigate("/", rebuilt...).has(negotiate.SessionField, "unasked").has("WWW-Authenticate", "")
}

func TestPageWithoutAnOfferIsToldOfALogoutOnce(t *testing.T) {
	s := newSite(t, middleware.Options{}, account)
	s.client.Jar, _ = cookiejar.New(nil)
	b := s.browser()
	for range 2 {
		b.do(http.MethodPost, "/logout-and-redirect")
		b.get("/", "Sec-Fetch-Site", "cross-site").has("Server-Timing", "dense-end").has("Cache-Control", "no-store").has(announced, "")
		b.get("/").has("Server-Timing", "dense")
	}
}

func TestLoggedInUserOfNoStorePagesInstallsAtOnce(t *testing.T) {
	b := newSite(t, middleware.Options{LearnNoStore: true, Identity: userField}, account).browser()
	b.get("/no-store").has("Server-Timing", "dense")
	b.get("/private", "User", "alice").has("Server-Timing", "dense")
	b.get("/no-store", "User", "alice").has("Server-Timing", "dense-now")
}

// A client repeats a request whose connection closes without a byte.
func TestBrokenResponseStillHasItsStatus(t *testing.T) {
	for _, coding := range codings {
		v := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
			script(home)(w, r)
			w.(http.Flusher).Flush()
			panic(http.ErrAbortHandler)
		}).visitor(coding, "Sec-Fetch-Dest", "script")
		if r, err := v.try(v.request(http.MethodGet, "/")); r == nil || err == nil {
			t.Errorf("%s: got %v, want a status and a broken body", coding, err)
		}
	}
}
