package middleware_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const (
	chromium = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/156.0.0.0 Safari/537.36"
	firefox  = "Mozilla/5.0 (X11; Linux x86_64; rv:153.0) Gecko/20100101 Firefox/153.0"
)

var private = page(7, 6000)

// account serves a public page, a private one, and the ways to leave.
func account(w http.ResponseWriter, r *http.Request) {
	body := home
	switch r.URL.Path {
	case "/private":
		body = private
	case "/no-store":
		body = private
		w.Header().Set("Cache-Control", "private, No-Store")
	case "/skip":
		body = private
		middleware.SkipSession(w)
	case "/logout":
		middleware.EndSession(w)
		middleware.SkipSession(w)
	case "/clear":
		w.Header().Set("Clear-Site-Data", `"storage"`)
	case "/logout-and-redirect":
		middleware.EndSession(w)
		http.Redirect(w, r, "/", http.StatusSeeOther)
		return
	case "/redirect":
		http.Redirect(w, r, "/", http.StatusSeeOther)
		return
	}
	w.Write(body)
}

func userField(r *http.Request) string { return r.Header.Get("User") }

// established returns a visitor whose session has seen the private page and
// been returned to.
func (s *site) established(fields ...string) *visitor {
	s.t.Helper()
	v := s.visitor(dense, fields...)
	v.get("/private").is(200, dense, private).because(middleware.ReasonNewSession)
	v.get("/").is(200, dense, home).because(middleware.ReasonSession)
	return v
}

// navigate sends the offer as a service worker's navigation preload does.
func (v *visitor) navigate(path string, fields ...string) *result {
	v.t.Helper()
	req := v.request(http.MethodGet, path, negotiate.SessionField, "", negotiate.PreloadField, v.offer.String(),
		"Accept-Encoding", "gzip, deflate, br, zstd", "Sec-Fetch-Mode", "navigate", "Sec-Fetch-Dest", "document",
		"Sec-Fetch-Site", "none")
	setFields(req.Header, fields...)
	r, err := v.try(req)
	check(v.t, err)
	return r
}

func TestUsersShareNothing(t *testing.T) {
	alone := newSite(t, middleware.Options{}, account).visitor(dense).get("/private")

	s := newSite(t, middleware.Options{}, account)
	alice, bob := s.established(), s.visitor(dense)
	r := bob.get("/private").is(200, dense, private)
	equal(t, "Bob's bytes are those of a server that never met Alice", bytes.Equal(r.wire.Bytes(), alone.wire.Bytes()), true)
	equal(t, "the ids are equal", alice.offer.ID == bob.offer.ID, false)

	bob.offer.State = alice.offer.State
	bob.get("/private").is(200, dense, private).because(middleware.ReasonNewSession)
}

func TestSessionIDsAre128RandomBits(t *testing.T) {
	s := newSite(t, middleware.Options{}, respond(home[:300]))
	var ones, zeros [16]byte
	for range 40 {
		id, err := base64.RawURLEncoding.DecodeString(s.visitor(dense).get("/").reply.ID)
		check(t, err)
		if len(id) != len(ones) {
			t.Fatalf("an id has %d bytes", len(id))
		}
		for i, b := range id {
			ones[i] |= b
			zeros[i] |= ^b
		}
	}
	if all := bytes.Repeat([]byte{0xff}, 16); !bytes.Equal(ones[:], all) || !bytes.Equal(zeros[:], all) {
		t.Errorf("some bits never change: ever set %x, ever clear %x", ones, zeros)
	}
}

func TestSessionIDReachesNeitherHandlerNorObserver(t *testing.T) {
	seen := make(chan string, 8)
	v := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		seen <- fmt.Sprint(r.Header)
		w.Write(home)
	}).visitor(dense)
	v.get("/")
	<-seen
	for _, r := range []*result{v.get("/"), v.navigate("/"), v.get("/", "Sec-Fetch-Site", "cross-site")} {
		for _, text := range []string{<-seen, fmt.Sprintf("%+v %+v", r.event, *r.event.Request)} {
			if strings.Contains(text, v.offer.ID) || strings.Contains(text, "dense, ") {
				t.Errorf("the offer shows in %s", text)
			}
		}
	}
}

func TestSessionIsBoundToHostAndIdentity(t *testing.T) {
	for _, other := range [][]string{
		{"Host", "other.example"},
		{"X-Forwarded-Host", "other.example"},
		{"Authorization", "Bearer mallory"},
		{"Authorization", ""},
		{"User", "mallory"},
		{"User", ""},
	} {
		t.Run(strings.Join(other, "="), func(t *testing.T) {
			alice := newSite(t, middleware.Options{Identity: userField}, account).established("Authorization", "Bearer alice", "User", "alice")
			r := alice.twin().get("/private", other...).is(200, dense, private).because(middleware.ReasonNewSession)
			equal(t, "the replay got Alice's id", r.reply.ID == alice.offer.ID, false)
			// A changed identity is a logout.
			alice.get("/").is(200, dense, home).because(middleware.ReasonNewSession)
		})
	}
}

func TestOnlyOwnOriginUsesTheSession(t *testing.T) {
	s := newSite(t, middleware.Options{}, account)
	v := s.established()
	const site, referer, agent = "Sec-Fetch-Site", "Referer", "User-Agent"
	for _, c := range []struct {
		name     string
		navigate bool
		fields   []string
		want     bool
	}{
		{"no browser", false, nil, true},
		{"own fetch", false, []string{site, "same-origin", referer, s.url + "/a?b", "Origin", s.url}, true},
		{"own fetch without a referrer", false, []string{site, "same-origin", agent, firefox}, true},
		{"foreign fetch", false, []string{site, "cross-site"}, false},
		{"sibling's fetch", false, []string{site, "same-site"}, false},
		{"unknown relation", false, []string{site, "other"}, false},
		{"foreign Origin", false, []string{"Origin", "https://evil.example"}, false},
		{"opaque Origin", false, []string{"Origin", "null"}, false},
		{"typed", true, []string{site, "none", agent, firefox}, true},
		{"own link", true, []string{site, "same-origin", referer, s.url + "/", agent, firefox}, true},
		{"own link behind a proxy", true, []string{site, "same-origin", referer, "https://127.0.0.1/", "Host", "backend", "X-Forwarded-Host", "127.0.0.1:443, inner"}, true},
		{"Chromium without a referrer", true, []string{site, "same-origin", agent, chromium}, true},
		{"foreign link", true, []string{site, "cross-site", agent, chromium}, false},
		{"foreign link in Firefox", true, []string{site, "same-origin", referer, "https://evil.example/", agent, firefox}, false},
		{"hidden link in Firefox", true, []string{site, "same-origin", agent, firefox}, false},
		{"no fetch metadata", true, []string{site, "", agent, chromium}, false},
		{"host as a prefix", true, []string{site, "same-origin", referer, s.url + ".evil.example/"}, false},
		{"host as a user name", true, []string{site, "same-origin", referer, s.url + "@evil.example/"}, false},
		{"another port", true, []string{site, "same-origin", referer, "http://127.0.0.1:1/"}, false},
		{"insecure twin", true, []string{site, "same-origin", referer, s.url, "X-Forwarded-Proto", "https"}, false},
	} {
		before, send := s.Stats(), v.get
		if c.navigate {
			send = v.navigate
		}
		if r := send("/private", c.fields...); c.want {
			r.is(200, dense, private).because(middleware.ReasonSession)
		} else {
			r.is(200, br, private).because(middleware.ReasonCrossSite)
			equal(t, "the store", sessionCounts(s.Stats()), sessionCounts(before))
		}
		if t.Failed() {
			t.Fatal(c.name)
		}
	}
	v.get("/").because(middleware.ReasonSession)
}

func TestNoStoreIsNotLearned(t *testing.T) {
	s := newSite(t, middleware.Options{}, account)
	v := s.visitor(dense)
	v.get("/no-store").is(200, dense, private).has(negotiate.SessionField, ".").because(middleware.ReasonNotLearned)
	equal(t, "sessions", s.sessions(), 0)

	v.get("/")
	before := v.twin().get("/private")
	r := v.get("/no-store").is(200, dense, private).has(negotiate.SessionField, v.offer.State+".")
	equal(t, "the application's Cache-Control", r.own("Cache-Control"), "private, No-Store")
	v.get("/private", "Cache-Control", "no-store").because(middleware.ReasonNotLearned)
	after := v.get("/private").because(middleware.ReasonSession)
	equal(t, "the page costs what it did before", bytes.Equal(after.wire.Bytes(), before.wire.Bytes()), true)

	v = newSite(t, middleware.Options{LearnNoStore: true}, account).visitor(dense)
	v.get("/no-store").is(200, dense, private).because(middleware.ReasonNewSession)
	v.get("/no-store").is(200, dense, private).because(middleware.ReasonSession)
}

func TestSkipSession(t *testing.T) {
	v := newSite(t, middleware.Options{}, account).established()
	before := v.Stats()
	v.get("/skip").is(200, br, private).has(negotiate.SessionField, "").because(middleware.ReasonOptOut)
	equal(t, "the store", sessionCounts(v.Stats()), sessionCounts(before))
	v.get("/").because(middleware.ReasonSession)
}

func TestEndSession(t *testing.T) {
	for _, path := range []string{"/logout", "/clear"} {
		for _, layout := range []layout{direct, aroundProxy} {
			v := network{layout: layout}.serve(t, middleware.Options{}, http.HandlerFunc(account), nil).established()
			v.get(path).is(200, br, home).has(negotiate.SessionField, negotiate.End).has("Set-Cookie", "").
				because(middleware.ReasonSessionEnded)
			equal(t, "sessions", v.sessions(), 0)
			v.get("/").is(200, dense, home).because(middleware.ReasonNewSession)
		}
	}
}

func TestLogoutByFormLeavesAMarker(t *testing.T) {
	s := newSite(t, middleware.Options{Identity: userField}, func(w http.ResponseWriter, r *http.Request) {
		equal(t, "the handler's cookies", r.Header.Get("Cookie"), "a=1; b=2")
		account(w, r)
	})
	s.client.Jar, _ = cookiejar.New(nil)
	v := s.established("User", "alice", "Cookie", "a=1; b=2")

	r := v.do(http.MethodPost, "/logout-and-redirect", negotiate.SessionField, "", "Accept-Encoding", "br").
		has("Server-Timing", "dense-end")
	if cookies := r.Cookies(); len(cookies) != 1 || !cookies[0].HttpOnly || strings.Contains(cookies[0].Value, "alice") {
		t.Fatalf("cookies %v", cookies)
	}
	v.fields = []string{"Cookie", "a=1; b=2"} // logged out

	equal(t, "sessions", s.sessions(), 0)

	// The marker waits for a response that the worker sees, wherever the request comes from.
	v.navigate("/redirect").has("Set-Cookie", "")
	v.navigate("/", "Sec-Fetch-Site", "cross-site").is(200, br, home).has(negotiate.SessionField, negotiate.End).has("Cache-Control", "no-store")

	v.offer = negotiate.Offer{}
	v.navigate("/").is(200, dense, home).because(middleware.ReasonNewSession)
}

// A secret must cost as much to guess nearly right as to guess wrong, or its
// letters could be found one at a time.
func TestPartOfASecretEarnsNothing(t *testing.T) {
	const rounds, length = 16, 16 // the longest word; a longer token is several
	random := rand.New(rand.NewPCG(1, 2))
	token := func() string {
		const letters, digits = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", "0123456789"
		var b []byte
		for len(b) < length {
			b = append(b, letters[random.IntN(52)], letters[random.IntN(52)], letters[random.IntN(52)], digits[random.IntN(10)])
		}
		return string(b)
	}
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `%s<input value="%s">`, home[:400], r.URL.RawQuery)
	})
	cost := func(secret, guess string) int {
		v := s.visitor(dense)
		v.get("/?" + secret)
		return v.get("/?" + guess).because(middleware.ReasonSession).wire.Len()
	}
	var near, wrong, right int
	for range rounds {
		secret, other := token(), token()
		guess := secret[:length*3/4] + token()[length*3/4:]
		near += cost(secret, guess)
		wrong += cost(other, guess)
		right += cost(secret, secret)
	}
	if wrong-near > rounds {
		t.Errorf("guesses that are three quarters right cost %d bytes, wrong ones %d, right ones %d", near, wrong, right)
	}
}
