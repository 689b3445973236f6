package middleware_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

func TestBadOffersAreIgnored(t *testing.T) {
	v := newSite(t, middleware.Options{}, account).established()
	good := v.offer.String()
	for _, offer := range [][]string{
		{"d2"}, {"d2" + good[2:]}, {good + "x"}, {good[:len(good)-1]}, {"d1.."}, {"d1;c="}, {"\xff"}, {""},
		{good + strings.Repeat("A", 8000)}, {good, good},
	} {
		req := v.request(http.MethodGet, "/")
		req.Header[negotiate.SessionField] = offer
		r, err := v.try(req)
		check(t, err)
		r.is(200, br, home).because(middleware.ReasonBadOffer)
	}
	v.navigate("/", negotiate.PreloadField, "true").is(200, br, home).because(middleware.ReasonNotOffered)
	v.get("/", "Accept-Encoding", "dense;q=0, br").is(200, br, home).because(middleware.ReasonNotOffered)
	v.get("/").because(middleware.ReasonSession)
}

func TestAnotherWorkersPreloadValueReachesTheHandler(t *testing.T) {
	r := newSite(t, middleware.Options{}, account).visitor(dense).navigate("/", negotiate.PreloadField, "true")
	equal(t, "field", r.event.Request.Header.Get(negotiate.PreloadField), "true")
}

func TestUnknownStateGetsAFreshSession(t *testing.T) {
	old := newSite(t, middleware.Options{}, account).established()
	v := newSite(t, middleware.Options{}, account).visitor(dense)
	v.offer = old.offer
	v.get("/").is(200, dense, home).because(middleware.ReasonNewSession)
	v.get("/").is(200, dense, home).because(middleware.ReasonSession)
}

func TestSessionSurvivesABalancerThatRewritesHost(t *testing.T) {
	v := newSite(t, middleware.Options{}, account).established("Host", "shop.example")
	v.get("/", "Host", "SHOP.example:8081").because(middleware.ReasonSession)
	v.get("/", "Host", "backend-2:8080", "X-Forwarded-Host", "shop.example").because(middleware.ReasonSession)
}

func TestDenseWithoutAnOfferKeepsNothing(t *testing.T) {
	s := newSite(t, middleware.Options{}, account)
	s.visitor(dense).get("/", negotiate.SessionField, "").is(200, dense, home).has(negotiate.SessionField, ".")
	equal(t, "sessions", s.sessions(), 0)
}

func TestEventStreamUsesTheSessionButIsNotLearned(t *testing.T) {
	v := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		respond(home, "Content-Type", r.Header.Get("Accept"))(w, r)
	}).visitor(dense)
	v.get("/", "Accept", "text/html")
	v.get("/", "Accept", "text/event-stream").is(200, dense, home).has(negotiate.SessionField, v.offer.State+".")
}

func TestPublishedCodes(t *testing.T) {
	for _, code := range sessioncode.Names() {
		for _, enabled := range [][]string{{code}, nil} {
			v := newSite(t, middleware.Options{Codes: enabled}, account).visitor(dense)
			v.offer.Code = code
			v.get("/").is(200, dense, home)
			r := v.get("/private").is(200, dense, private).because(middleware.ReasonSession)
			equal(t, "code", r.reply.Code, strings.Join(enabled, ""))
		}
	}
}

func TestWhatIsLeftToOrdinaryCodings(t *testing.T) {
	const cc, kind, dest = "Cache-Control", "Content-Type", "Sec-Fetch-Dest"
	tomorrow := time.Now().Add(48 * time.Hour).UTC().Format(http.TimeFormat)
	for _, c := range []struct {
		name              string
		request, response []string
		want              middleware.Reason
	}{
		{"page for an hour", []string{dest, "document"}, []string{cc, "max-age=3600"}, middleware.ReasonNewSession},
		{"page for a year", nil, []string{cc, "max-age=31536000"}, middleware.ReasonNewSession},
		{"immutable page", []string{dest, "document"}, []string{cc, "max-age=9, immutable"}, middleware.ReasonCacheable},
		{"JSON for a minute", nil, []string{kind, "application/json", cc, "max-age=60"}, middleware.ReasonNewSession},
		{"style for a year", nil, []string{kind, "text/css", cc, `public, MAX-AGE="31536000"`}, middleware.ReasonCacheable},
		{"style for ever", nil, []string{kind, "text/css", cc, "max-age=99999999999999999999"}, middleware.ReasonCacheable},
		{"style until a date", nil, []string{kind, "text/css", "Expires", tomorrow}, middleware.ReasonCacheable},
		{"max-age over Expires", nil, []string{kind, "text/css", "Expires", tomorrow, cc, "max-age=0"}, middleware.ReasonNewSession},
		{"fetch", []string{dest, "empty"}, []string{"Expires", "0"}, middleware.ReasonNewSession},
		{"fetch for a minute", []string{dest, "empty"}, []string{cc, "max-age=60"}, middleware.ReasonCacheable},
		{"fetch to revalidate", []string{dest, "empty"}, []string{cc, "max-age=60, no-cache"}, middleware.ReasonNewSession},
		{"quoted directives", []string{dest, "empty"}, []string{cc, `no-cache="a, no-transform", max-age=60`}, middleware.ReasonCacheable},
		{"script", []string{dest, "script"}, []string{kind, "text/javascript"}, middleware.ReasonCacheable},
		{"download", nil, []string{"Content-Disposition", "Attachment; filename=a"}, middleware.ReasonDownload},
		{"the extension opens a table", []string{dest, "document"}, []string{kind, "text/csv"}, middleware.ReasonDownload},
		{"the worker opens a table", []string{dest, "document", negotiate.SessionField, "", negotiate.PreloadField, "d1", "Sec-Fetch-Site", "none"}, []string{kind, "text/csv"}, middleware.ReasonNewSession},
		{"shown file", nil, []string{"Content-Disposition", "INLINE; filename=a"}, middleware.ReasonNewSession},
		{"font", nil, []string{kind, "font/ttf"}, middleware.ReasonBinary},
	} {
		t.Run(c.name, func(t *testing.T) {
			want := br
			if c.want == middleware.ReasonNewSession {
				want = dense
			}
			newSite(t, middleware.Options{}, respond(home, c.response...)).visitor(dense).
				get("/", c.request...).is(200, want, home).because(c.want)
		})
	}
	newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusMultipleChoices)
		w.Write(home)
	}).visitor(dense).get("/").is(300, br, home).because(middleware.ReasonRedirect)
}

func TestNoCacheMayKeepADenseBody(t *testing.T) {
	newSite(t, middleware.Options{}, content(home, "Cache-Control", "public, s-maxage=600", "ETag", `"v1"`,
		"Expires", "Fri, 01 Jan 2100 00:00:00 GMT", "CDN-Cache-Control", "max-age=600", "Surrogate-Control", "max-age=600",
		"X-Accel-Expires", "600")).visitor(dense).get("/").is(200, dense, home).
		has("Cache-Control", "no-store, no-transform").has("ETag", "").has("Last-Modified", "").has("Expires", "").
		has("CDN-Cache-Control", "").has("Surrogate-Control", "").has("X-Accel-Expires", "0")
}

func TestCachingLooksAsWithGzip(t *testing.T) {
	for _, own := range [][]string{{"ETag", `"v1"`, "Cache-Control", "max-age=60", "Expires", "0"}, {"ETag", `W/"v1"`}} {
		s := newSite(t, middleware.Options{}, content(home, own...))
		look := func(rt http.RoundTripper, want negotiate.Coding) (seen string) {
			var condition []string
			for range 2 {
				req := s.visitor(identity).request(http.MethodGet, "/", "Accept-Encoding", "")
				setFields(req.Header, condition...)
				resp, err := rt.RoundTrip(req)
				check(t, err)
				io.Copy(io.Discard, resp.Body)
				resp.Body.Close()
				equal(t, "coding", s.event().Coding, want)
				condition, want = []string{"If-None-Match", resp.Header.Get("ETag")}, identity
				resp.Header.Del("Date")
				var fields strings.Builder
				resp.Header.Write(&fields)
				seen += resp.Status + "\n" + fields.String()
			}
			return seen
		}
		standard := new(http.Transport)
		defer standard.CloseIdleConnections()
		got := look(&client.Transport{Base: standard}, dense)
		equal(t, "what the caller sees", got, look(standard, gzip))
		equal(t, "revalidation gave 304", strings.Contains(got, "304 Not Modified"), true)
	}
}

func TestOverBudgetGetsAnOrdinaryCoding(t *testing.T) {
	s := newSite(t, middleware.Options{Memory: 4 << 20}, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.Write(home)
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	for range 200 {
		v := s.visitor(dense)
		r, body, err := v.open(v.request(http.MethodGet, "/"))
		check(t, err)
		if r.coding() == dense {
			continue // and stays in flight
		}
		r.body = make([]byte, len(home))
		_, err = io.ReadFull(body, r.body)
		check(t, err)
		r.Body.Close()
		r.event = s.event()
		r.is(200, br, home).because(middleware.ReasonOverBudget)
		equal(t, "declined", s.Stats().Declined, 1)

		r, _, err = v.open(v.request(http.MethodGet, "/", "Accept-Encoding", "dense, br, gzip"))
		check(t, err)
		equal(t, "a declined stream's coding, given the choice", r.coding(), gzip)
		return
	}
	t.Errorf("200 streams fit in 4 MiB: %+v", s.Stats())
}

func TestSessionFieldsAreUnder80Bytes(t *testing.T) {
	longest := ""
	for _, code := range sessioncode.Names() {
		if len(code) > len(longest) {
			longest = code
		}
	}
	v := newSite(t, middleware.Options{Codes: sessioncode.Names()}, account).visitor(dense)
	for _, code := range []string{"", longest} {
		v.offer = negotiate.Offer{Code: code}
		for _, send := range []func(string, ...string) *result{v.get, v.get, v.navigate} {
			r := send("/").is(200, dense, home)
			if in, out := sessionBytes(r.Request.Header), sessionBytes(r.Header); in >= 80 || out >= 80 || in == 0 || out == 0 {
				t.Errorf("%d bytes in %v, %d in %v", in, r.Request.Header, out, r.Header)
			}
		}
	}
}

// sessionBytes counts the lines that only dense needs, as HTTP/1.1 writes them.
func sessionBytes(h http.Header) (n int) {
	for name, values := range h {
		if strings.HasPrefix(name, "Dense-") || name == negotiate.PreloadField || name == "X-Accel-Expires" {
			n += len(name + ": " + values[0] + "\r\n")
		}
	}
	return n
}
