package middleware_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

var bundle = sitegen.EndlessPage(1, 40<<10)

func script(body []byte, fields ...string) http.HandlerFunc {
	return respond(body, slices.Concat([]string{"Content-Type", "text/javascript"}, fields)...)
}

func (s *site) loader(fields ...string) *browser {
	return &browser{visitor: s.visitor(br, slices.Concat([]string{"Sec-Fetch-Dest", "script", "Sec-Fetch-Site", "same-origin"}, fields)...)}
}

// idle waits for the background's work.
func (s *site) idle() {
	s.t.Helper()
	for deadline := time.Now().Add(patience); s.Stats().Compressing > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("the background is still at work")
		}
	}
}

func brotliAt(level int, body []byte) []byte {
	var out bytes.Buffer
	w := brotli.NewWriterLevel(&out, level)
	w.Write(body)
	w.Close()
	return out.Bytes()
}

func TestWhatComesTwiceIsCompressedOnce(t *testing.T) {
	best := len(brotliAt(11, bundle))
	for _, c := range []struct {
		name              string
		request, response []string
		want              bool
	}{
		{"script", nil, nil, true},
		{"script with a cookie", []string{"Cookie", "a=1"}, []string{"Cache-Control", "max-age=60"}, true},
		{"private file", []string{"Cookie", "a=1"}, []string{"Cache-Control", "private, max-age=60"}, true},
		{"public data", nil, []string{"Content-Type", "application/json"}, true},
		{"personal script", []string{"Cookie", "a=1"}, []string{"Cache-Control", "private, no-cache"}, false},
		{"personal data", []string{"Cookie", "a=1"}, []string{"Content-Type", "application/json"}, false},
		{"no-store", nil, []string{"Cache-Control", "no-store"}, false},
		{"skipped", nil, []string{negotiate.SessionField, "skip"}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", "text/javascript")
				setFields(w.Header(), c.response...)
				w.Write(bundle)
			})
			var sizes []int
			for range 3 {
				sizes = append(sizes, s.loader(c.request...).get("/app.js").is(200, br, bundle).wire.Len())
				s.idle()
			}
			if sizes[0] != sizes[1] || sizes[0] <= best*101/100 || (sizes[2] <= best*101/100) != c.want {
				t.Errorf("sizes %v, and brotli 11 gives %d", sizes, best)
			}
		})
	}
}

func TestCacheIsKeyedByContent(t *testing.T) {
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		script(slices.Concat(home, []byte(r.Header.Get("User"))), "ETag", `"same"`, "Cache-Control", "max-age=60")(w, r)
	})
	for _, coding := range codings[1:] {
		for _, user := range []string{"alice", "alice", "alice", "bob"} {
			s.visitor(coding, "User", user).get("/app.js").is(200, coding, slices.Concat(home, []byte(user)))
			s.idle()
		}
	}
}

func TestNewReleaseIsADeltaAgainstTheOld(t *testing.T) {
	next := slices.Concat(bundle[:9000], []byte("a small change"), bundle[9100:])
	releases := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := bundle
		if strings.Contains(r.URL.RequestURI(), "0ddba11e") {
			body = next
		}
		script(body, "Cache-Control", "max-age=31536000")(w, r)
	})
	for address, pattern := range map[string]string{"/js/app.HASH.js": "/shop/js/app.*.js", "/shop/app.js?ver=HASH": "/shop/app.js"} {
		for _, coding := range []negotiate.Coding{dcb, dcz} {
			opts := middleware.Options{Prefix: "/shop", Codings: []negotiate.Coding{coding, br}}
			s := network{layout: aroundProxy}.serve(t, opts, releases, nil)
			b := s.loader("Cookie", "a=1")
			first := b.get(strings.Replace(address, "HASH", "c0ffee42", 1)).is(200, br, bundle).
				has(announced, `match="`+pattern+`"`).has("Cache-Control", "max-age=31536000")
			for range 3 {
				r := b.twin().get(strings.Replace(address, "HASH", "0ddba11e", 1)).is(200, coding, next).has("Vary", "Accept-Encoding, "+available)
				if s.idle(); r.wire.Len() > first.wire.Len()/20 {
					t.Errorf("%s: the delta is %d bytes, and the file %d", coding, r.wire.Len(), first.wire.Len())
				}
			}
			b.twin().get(strings.Replace(address, "HASH", "0ddba11e", 1), "Sec-Fetch-Site", "cross-site").is(200, br, next)
		}
	}
	for _, fields := range [][]string{{"Cache-Control", "no-cache"}, {"Cache-Control", "private, max-age=60"}} {
		newSite(t, middleware.Options{}, script(bundle, fields...)).loader("Cookie", "a=1").get("/app.c0ffee42.js").
			has(announced, "").has("Cache-Control", fields[1])
	}
}

func TestBundlesFromOnePathShareADictionary(t *testing.T) {
	bundles := map[string][]byte{"a": bundle, "b": bundle[:2000], "c": slices.Concat(home, bundle)}
	b := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		script(bundles[r.FormValue("modules")], "Cache-Control", "max-age=300")(w, r)
	}).loader()
	b.get("/load?modules=a&lang=en").is(200, br, bundles["a"]).has(announced, `match="/load", match-dest=("script")`)
	b.get("/load?modules=b&lang=en").is(200, dcb, bundles["b"]).has(announced, "")
	b.get("/load?modules=c&lang=en").is(200, dcb, bundles["c"]).has(announced, `match="/load", match-dest=("script")`)
}

func TestHandlersOwnCompressedBytes(t *testing.T) {
	small, large := brotliAt(11, home), brotliAt(0, home)
	for _, c := range []struct {
		name        string
		coded       []byte
		err         error
		final, used bool
	}{
		{name: "smaller", coded: small, used: true},
		{name: "larger", coded: large},
		{name: "a file", coded: large, final: true, used: true},
		{name: "a stale file", coded: brotliAt(11, home[:5000]), final: true},
		{name: "a longer text", coded: brotliAt(11, slices.Concat(home, home)), final: true},
		{name: "a damaged file", coded: small[:len(small)-9], final: true},
		{name: "an unreadable file", coded: small, err: errors.New("gone"), final: true},
	} {
		s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
			precompressed.Offer(w, precompressed.Body{Coding: br, Final: c.final, Open: func() ([]byte, error) { return c.coded, c.err }})
			script(home)(w, r)
		})
		equal(t, c.name+" is sent", bytes.Equal(s.visitor(br).get("/").is(200, br, home).wire.Bytes(), c.coded), c.used)
		s.visitor(gzip).get("/").is(200, gzip, home)
	}
}

func TestTagGivesWayToMuchBetterCompression(t *testing.T) {
	for level, want := range map[int][]byte{11: home, 5: withTag(home, "")} {
		b := newSite(t, middleware.Options{InjectScript: true}, func(w http.ResponseWriter, r *http.Request) {
			precompressed.Offer(w, precompressed.Body{Coding: br, Open: func() ([]byte, error) { return brotliAt(level, home), nil }})
			respond(home)(w, r)
		}).browser("Cookie", "a=1")
		b.get("/").is(200, br, want)
		b.get("/").is(200, dcb, withTag(home, ""))
	}
}

// Streams that find no room for an encoder must still be right, in every coding.
func TestStreamsPastTheBudget(t *testing.T) {
	long := bytes.Repeat(home, 30)
	for _, coding := range codings[1:4] {
		end := make(chan bool)
		s := newSite(t, middleware.Options{Memory: 4 << 20}, func(w http.ResponseWriter, r *http.Request) {
			respond(home, "Content-Type", "text/plain")(w, r)
			w.(http.Flusher).Flush()
			<-end
			w.Write(long)
		})
		var bodies []io.Reader
		for range 4 {
			v := s.visitor(coding)
			r, body, err := v.open(v.request(http.MethodGet, "/"))
			check(t, err)
			r.body = make([]byte, len(home))
			_, err = io.ReadFull(body, r.body)
			check(t, err)
			r.is(200, coding, home)
			bodies = append(bodies, body)
		}
		close(end)
		declined := 0
		for _, body := range bodies {
			rest, err := io.ReadAll(body)
			check(t, err)
			equal(t, "the rest is whole", bytes.Equal(rest, long), true)
			if s.event().Reason == middleware.ReasonOverBudget {
				declined++
			}
		}
		equal(t, "streams without an encoder of their own", declined, 3)
	}
}

func TestSampleGivesBrotlisSize(t *testing.T) {
	var sizes []int64
	h := newMiddleware(t, middleware.Options{SampleBrotli: true, Observer: func(e middleware.Event) {
		if e.BrotliBytes > 0 {
			sizes = append(sizes, e.BrotliBytes)
		}
	}}).Handler(respond(home))
	for range 64 + 3*32 {
		h.ServeHTTP(httptest.NewRecorder(), asking(gzip))
	}
	equal(t, "samples", len(sizes), 64+3)
	equal(t, "size", sizes[0], int64(len(brotliAt(5, home))))
}
