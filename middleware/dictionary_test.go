package middleware_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	zstdlib "github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const (
	dcb = negotiate.DCB
	dcz = negotiate.DCZ

	announced = "Use-As-Dictionary"
	available = "Available-Dictionary"
)

// browser is a visitor that keeps the latest dictionary and offers it, as Chromium does.
type browser struct {
	*visitor
	text []byte
	id   string
}

func (s *site) browser(fields ...string) *browser {
	return &browser{visitor: s.visitor(br, slices.Concat([]string{
		"User-Agent", chromium, "Sec-Fetch-Dest", "document", "Sec-Fetch-Mode", "navigate", "Sec-Fetch-Site", "same-origin",
	}, fields)...)}
}

// on returns the same browser at another server of the same site.
func (b *browser) on(s *site) *browser { return &browser{s.visitor(br, b.fields...), b.text, b.id} }

func (b *browser) twin() *browser { return b.on(b.site) }

func hashField(text []byte) string {
	sum := sha256.Sum256(text)
	return ":" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

var idParam = regexp.MustCompile(`id=("[^"]*")`)

func (b *browser) do(method, path string, fields ...string) *result {
	b.t.Helper()
	req := b.request(method, path)
	if b.text != nil {
		setFields(req.Header, "Accept-Encoding", "gzip, br, zstd, dcb, dcz", available, hashField(b.text), "Dictionary-ID", b.id)
	}
	setFields(req.Header, fields...)
	r, err := b.try(req)
	check(b.t, err)
	if r.coding() == dcb || r.coding() == dcz {
		r.body = undelta(b.t, r.coding(), r.body, b.text)
	}
	if value := r.field(announced); value != "" {
		b.text, b.id = r.body, ""
		if m := idParam.FindStringSubmatch(value); m != nil {
			b.id = m[1]
		}
	}
	return r
}

func (b *browser) get(path string, fields ...string) *result {
	b.t.Helper()
	return b.do(http.MethodGet, path, fields...)
}

func undelta(t *testing.T, coding negotiate.Coding, wire, text []byte) []byte {
	t.Helper()
	sum := sha256.Sum256(text)
	magic := map[negotiate.Coding]string{dcb: "\xffDCB", dcz: "\x5e\x2a\x4d\x18\x20\x00\x00\x00"}[coding]
	stream, ok := bytes.CutPrefix(wire, append([]byte(magic), sum[:]...))
	if !ok {
		t.Fatalf("%s begins %.40q", coding, wire)
	}
	var r io.Reader
	var err error
	if coding == dcb {
		r, err = brrr.NewReaderOptions(bytes.NewReader(stream), brrr.ReaderOptions{Dictionaries: [][]byte{text}})
	} else {
		r, err = zstdlib.NewReader(bytes.NewReader(stream), zstdlib.WithDecoderDictRaw(0, text),
			zstdlib.WithDecoderConcurrency(1), zstdlib.WithDecoderMaxWindow(8<<20))
	}
	check(t, err)
	body, err := io.ReadAll(r)
	check(t, err)
	return body
}

// article is a page that has most of its text in common with the others.
func article(path string) []byte { return slices.Concat(home, []byte("<h1>"+path+"</h1>")) }

func articles(fields ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/logout":
			middleware.EndSession(w)
		case "/skip":
			middleware.SkipSession(w)
		}
		respond(article(r.URL.Path), fields...)(w, r)
		if r.URL.Path == "/flushed" {
			w.(http.Flusher).Flush()
		}
	}
}

func TestPageIsCodedAgainstTheLast(t *testing.T) {
	for _, layout := range []layout{direct, aroundProxy} {
		for _, coding := range []negotiate.Coding{dcb, dcz} {
			for _, cookie := range []string{"", "a=1"} {
				opts := middleware.Options{Codings: []negotiate.Coding{coding, br}, FlushDelay: -1}
				b := network{layout: layout}.serve(t, opts, articles("Cache-Control", "no-cache"), nil).browser("Cookie", cookie)
				first := b.get("/a").is(200, br, article("/a"))
				equal(t, "the dictionary has an id", b.id != "", cookie != "")
				for _, path := range []string{"/b", "/flushed", "/c"} {
					r := b.get(path).is(200, coding, article(path)).has("Vary", "Accept-Encoding, Sec-Fetch-Dest, Available-Dictionary")
					equal(t, "rung", r.event.Rung, 1)
					equal(t, "the handler sees the id", r.event.Request.Header.Get("Dictionary-ID"), "")
					if r.wire.Len() > first.wire.Len()/10 {
						t.Errorf("%s of %s is %d bytes, and the first page %d", coding, path, r.wire.Len(), first.wire.Len())
					}
				}
				b.do(http.MethodPost, "/form").is(200, coding, article("/form")).has(announced, "")
			}
		}
	}
}

func TestOwnListOfCodingsMeansWhatItMeant(t *testing.T) {
	b := newSite(t, middleware.Options{Codings: []negotiate.Coding{dense, br}}, articles("Cache-Control", "no-cache")).browser()
	b.get("/a").has(announced, "").has("Cache-Control", "no-cache")
	b.text = article("/a")
	b.get("/b").is(200, br, article("/b"))

	b = newSite(t, middleware.Options{Codings: []negotiate.Coding{dcb}}, articles()).browser()
	b.get("/a").is(200, identity, article("/a"))
	b.get("/b").is(200, dcb, article("/b"))
}

func TestCachingFieldsOfADictionary(t *testing.T) {
	const cc, stretched = "Cache-Control", "private, max-age=0, stale-while-revalidate=1800"
	old := time.Now().Add(-1000 * time.Hour).UTC().Format(http.TimeFormat)
	for _, c := range []struct {
		name              string
		request, response []string
		want              string
		dictionary        bool
	}{
		{"no fields", nil, nil, stretched, true},
		{"no-cache", nil, []string{cc, "no-cache", "Pragma", "no-cache"}, stretched, true},
		{"must-revalidate", nil, []string{cc, "max-age=0, private, must-revalidate"}, stretched, true},
		{"briefly private", nil, []string{cc, "private, max-age=5"}, "private, max-age=5, stale-while-revalidate=1800", true},
		{"fresh", nil, []string{cc, "private, max-age=600"}, "private, max-age=600", true},
		{"fresh by its age", nil, []string{"Last-Modified", old}, "", true},
		{"fresh for a CDN", nil, []string{cc, "max-age=5"}, "max-age=5", true},
		{"for a CDN alone", nil, []string{cc, "max-age=0, s-maxage=600"}, "max-age=0, s-maxage=600", false},
		{"for a CDN, in its own field", nil, []string{cc, "no-cache", "CDN-Cache-Control", "max-age=9"}, "no-cache", false},
		{"revalidated by a CDN", []string{"CDN-Loop", "edge"}, []string{cc, "no-cache", "ETag", `"a"`}, "no-cache", false},
		{"private behind a CDN", []string{"CDN-Loop", "edge"}, []string{cc, "private", "ETag", `"a"`}, stretched, true},
		{"no-store", nil, []string{cc, "no-store"}, "no-store", false},
		{"download", nil, []string{"Content-Disposition", "attachment"}, "", false},
		{"Firefox", []string{"User-Agent", firefox, "Accept-Encoding", "br, dcb"}, []string{cc, "no-cache"}, "no-cache", false},
		{"frame", []string{"Sec-Fetch-Dest", "iframe"}, []string{cc, "no-cache"}, "no-cache", false},
		{"fetch", []string{"Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors"}, []string{cc, "no-cache"}, "no-cache", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newSite(t, middleware.Options{LearnNoStore: true}, articles(c.response...)).browser().get("/", c.request...).has(cc, c.want).has("Pragma", "")
			equal(t, "it is a dictionary", r.field(announced) != "", c.dictionary)
			equal(t, "fetch() misses it", strings.Contains(r.field("Vary"), "Sec-Fetch-Dest"), strings.Contains(c.want, "stale"))
		})
	}
	newSite(t, middleware.Options{}, articles(announced, `match="/own"`)).browser().get("/").has(announced, `match="/own"`).has(cc, "")
}

func TestRevalidatingADictionaryLeavesNoStaleCopy(t *testing.T) {
	for _, own := range []string{`"v1"`, `W/"v1"`} {
		b := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
			if w.Header().Set("ETag", own); r.Header.Get("If-None-Match") == own {
				w.WriteHeader(http.StatusNotModified) // without the Cache-Control of its 200
				return
			}
			articles("Cache-Control", "no-cache")(w, r)
		}).browser()
		tag := b.get("/").field("ETag")
		b.get("/", "If-None-Match", tag).is(304, identity, nil).has("ETag", tag).has("Cache-Control", "no-cache").
			has("Vary", "Accept-Encoding, Available-Dictionary, Sec-Fetch-Dest")
		b.get("/", "If-None-Match", tag, "Sec-Fetch-Dest", "empty").is(304, identity, nil).has("Cache-Control", "no-cache")
	}
}

func TestUnknownDictionaryGetsRungZero(t *testing.T) {
	b := newSite(t, middleware.Options{}, articles()).browser()
	b.get("/a")
	good := hashField(b.text)
	for _, value := range []string{hashField(private), "", "::", good[1:], good + ";a", ":" + strings.Repeat("=", 44) + ":"} {
		b.twin().get("/b", available, value).is(200, br, article("/b"))
	}
	b.twin().get("/b", "Accept-Encoding", "br, *").is(200, br, article("/b"))
	b.twin().get("/b", "Dictionary-ID", `"dv.<script>alert()"`).is(200, dcb, article("/b"))
}

func TestChromiumGetsNoDeltaAfterAPasswordPromptOverHTTP1(t *testing.T) {
	const basic = "Basic YTpi"
	for _, c := range []struct {
		agent, credentials string
		http2              bool
		want               negotiate.Coding
	}{
		{chromium, basic, false, br},
		{chromium, `Digest username="a"`, false, br},
		{chromium, basic, true, dcb},
		{chromium, "Bearer a", false, dcb},
		{"curl", basic, false, dcb},
	} {
		b := network{http2: c.http2}.serve(t, middleware.Options{}, articles(), nil).browser("Authorization", c.credentials)
		b.get("/a")
		b.get("/b", "User-Agent", c.agent).is(200, c.want, article("/b"))
	}
}

func TestDictionaryKeepsTheRulesForSecrets(t *testing.T) {
	s := newSite(t, middleware.Options{IdentityCookies: []string{"login_*"}}, articles())
	for _, who := range [][]string{{"Cookie", "login_1=alice"}, {"Authorization", "Bearer alice"}, {"Cookie", "unnamed=alice"}} {
		start := func() *browser {
			b := s.browser(who...)
			b.get("/account")
			b.twin().get("/b").is(200, dcb, article("/b"))
			return b
		}
		rungZero := func(b *browser, path string, fields ...string) {
			t.Helper()
			b.twin().get(path, fields...).is(200, br, article(path))
		}
		b := start()
		rungZero(b, "/skip")
		rungZero(b, "/c", "Sec-Fetch-Site", "cross-site")
		// Somebody who has guessed the page cannot have that confirmed.
		rungZero(b, "/c", "Cookie", "", "Authorization", "", "Dictionary-ID", "")
		rungZero(b, "/c", "Cookie", "login_1=mallory", "Authorization", "", "Dictionary-ID", "")

		b = start()
		b.do(http.MethodPost, "/logout").is(200, br, article("/logout"))
		rungZero(b, "/c")

		b = start()
		rungZero(b, "/c", "Cookie", "login_1=bob")
		rungZero(b, "/c")
	}
}

func TestFetchIsCodedOnlyAgainstItsOwnPage(t *testing.T) {
	s := newSite(t, middleware.Options{}, articles())
	b := s.browser("Cookie", "a=1")
	fetchFrom := func(page string) *result {
		return b.get("/part", "Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors", "Referer", s.url+page)
	}
	b.get("/account?tab=1")
	fetchFrom("/account?tab=1").is(200, dcb, article("/part"))
	fetchFrom("/search?q=guess").is(200, br, article("/part"))
	b.get("/search?q=guess", "Sec-Fetch-Site", "cross-site")
	fetchFrom("/search?q=guess").is(200, br, article("/part"))
	b.get("/next").is(200, dcb, article("/next"))
}

// memoryStore is a middleware.Store that keeps whole logs.
type memoryStore struct {
	mu    sync.Mutex
	logs  map[string][][]byte
	reads int
}

func (m *memoryStore) Append(_ context.Context, key string, record []byte, keep int, _ time.Duration) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if keep == 0 {
		clear(m.logs[key])
	}
	m.logs[key] = append(m.logs[key], bytes.Clone(record))
	return int64(len(m.logs[key]) - 1), nil
}

func (m *memoryStore) Read(_ context.Context, key string, from int64) ([][]byte, int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reads++
	log := m.logs[key]
	return slices.DeleteFunc(slices.Clone(log[min(int(from), len(log)):]), func(r []byte) bool { return r == nil }), int64(len(log)), nil
}

func TestReplicasShareDictionaries(t *testing.T) {
	store := &memoryStore{logs: map[string][][]byte{}}
	opts := middleware.Options{Store: store, Identity: userField}
	one, other := newSite(t, opts, articles()), newSite(t, opts, articles())
	for _, user := range []string{"", "alice"} {
		b := one.browser("User", user)
		b.get("/a")
		b.on(other).get("/b").is(200, dcb, article("/b"))
	}

	b := one.browser("User", "bob")
	b.get("/account")
	b.on(other).get("/logout")
	b.twin().get("/b").is(200, br, article("/b"))

	for _, log := range store.logs {
		for _, record := range log {
			if len(record) > 100 {
				record[len(record)/2]++
			}
		}
	}
	b = one.browser("User", "alice")
	b.text = article("/a")
	b.on(newSite(t, opts, articles())).get("/b").is(200, br, article("/b"))
}

func TestSessionStartsFromTheLatestPage(t *testing.T) {
	s := newSite(t, middleware.Options{}, articles())
	fromWorker := []string{"Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors", negotiate.SessionField, "d1;c=b"}
	goesOn := func(seeded *result, page []byte) {
		t.Helper()
		reply, _ := negotiate.ParseReply(seeded.field(negotiate.SessionField))
		v := s.visitor(dense)
		v.offer, v.state = negotiate.Offer{ID: reply.ID, State: reply.Child, Code: "b"}, learned(t, page)
		r := v.get("/next").is(200, dense, article("/next")).because(middleware.ReasonSession)
		equal(t, "the first dense page is small", r.wire.Len() < 200, true)
	}

	b := s.browser("Cookie", "a=1")
	b.get("/a")
	r := b.get("/_dense/seed", fromWorker...)
	equal(t, "the page, against itself", r.coding() == dcb && r.wire.Len() < 80 && bytes.Equal(r.body, article("/a")), true)
	goesOn(r, article("/a"))

	other := s.browser("Cookie", "a=2")
	other.get("/b", "User-Agent", firefox).has(announced, "")
	named := append(fromWorker, "Dense-Seed", hashField(article("/b"))) //nolint:gocritic // a longer copy
	r = other.get("/_dense/seed", named...)
	equal(t, "status", r.StatusCode, http.StatusNoContent)
	goesOn(r, article("/b"))

	s.browser("Cookie", "a=3").get("/_dense/seed", named...).is(404, identity, nil)
	equal(t, "from another site", other.get("/_dense/seed", append(named, "Sec-Fetch-Site", "cross-site")...).StatusCode, 400)
}

func FuzzDictionaryFields(f *testing.F) {
	f.Add(hashField(home), `"dv.AAAAAAAAAAAAAAAA"`, "http://example.com/", "no-cache")
	h := newMiddleware(f, middleware.Options{}).Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		respond(home, "Cache-Control", r.Header.Get("Own"))(w, r)
	}))
	f.Fuzz(func(t *testing.T, hash, id, referer, caching string) {
		r, out := asking("br, dcb"), newSink()
		setFields(r.Header, "Sec-Fetch-Dest", "document", "Cookie", "a=1", available, hash, "Dictionary-ID", id, "Referer", referer, "Own", caching)
		h.ServeHTTP(out, r)
		if value := out.header.Get(announced); !regexp.MustCompile(`^(match="/\*", match-dest=\("document" ""\)(, id="d[uv]\.[\w-]{16}")?)?$`).MatchString(value) {
			t.Errorf("announced %q", value)
		}
		if out.header.Get("Content-Encoding") == "dcb" && !strings.HasPrefix(hash, hashField(home)[:43]) {
			t.Errorf("dcb against %q", hash)
		}
	})
}
