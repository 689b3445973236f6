package middleware_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

func TestBadOptionsNameTheField(t *testing.T) {
	for field, bad := range map[string][]middleware.Options{
		"MinSize":     {{MinSize: -1}, {MinSize: 1<<20 + 1}},
		"MediaTypes":  {{MediaTypes: []string{"html"}}, {MediaTypes: []string{""}}, {MediaTypes: []string{"text/html, text/css"}}, {MediaTypes: []string{"*/html"}}},
		"Codings":     {{Codings: []negotiate.Coding{"deflate"}}, {Codings: []negotiate.Coding{br, br}}},
		"BrotliLevel": {{BrotliLevel: 12}, {BrotliLevel: -1}},
		"ZstdLevel":   {{ZstdLevel: 23}},
		"GzipLevel":   {{GzipLevel: 10}},
		"Memory":      {{Memory: 256}, {Memory: -1}},
		"SessionTTL":  {{SessionTTL: 3600}, {SessionTTL: -time.Hour}},
		"Codes":       {{Codes: []string{"etdc"}}, {Codes: []string{""}}},
		"Prefix":      {{Prefix: "app"}, {Prefix: "//evil.example"}, {Prefix: `/a"><b`}, {Prefix: "/a/../b"}, {Prefix: "/a b"}},
	} {
		for _, opts := range bad {
			if m, err := middleware.New(opts); m != nil || err == nil || !strings.Contains(err.Error(), "Options."+field+":") {
				t.Errorf("New(%+v) gave the error %v, want one about %s", opts, err, field)
			}
		}
	}
}

func TestMinSize(t *testing.T) {
	for option, least := range map[int]int{0: 256, 1: 1, 3000: 3000} {
		for size, want := range map[int]negotiate.Coding{least - 1: identity, least: gzip} {
			byByte := func(w http.ResponseWriter, _ *http.Request) {
				for i := range size {
					w.Write(home[i : i+1])
				}
			}
			for _, handler := range []http.HandlerFunc{byByte, respond(home[:size]), content(home[:size])} {
				newSite(t, middleware.Options{MinSize: option}, handler).visitor(gzip).get("/").is(200, want, home[:size])
			}
		}
	}
}

func TestMediaTypes(t *testing.T) {
	for _, c := range []struct{ option, encoded, plain []string }{
		{
			nil,
			[]string{"TEXT/HTML", "text/csv ; charset=UTF-8", "application/problem+JSON", "image/svg+xml;a=b", "application/javascript"},
			[]string{"image/png", "application/octet-stream", "application/jsonx", "text", "application/epub+zip", "video/mp4; a=+json"},
		},
		{
			[]string{"Text/HTML; charset=utf-8", "model/*", "+CBOR", "application/*+xml"},
			[]string{"text/html", "model/obj", "application/a+cbor", "application/atom+xml"},
			[]string{"text/css", "application/json", "image/svg+xml"},
		},
		{[]string{"*/*"}, []string{"image/png"}, nil},
	} {
		v := newSite(t, middleware.Options{MediaTypes: c.option}, func(w http.ResponseWriter, r *http.Request) {
			respond(home, "Content-Type", r.Header.Get("Accept"))(w, r)
		}).visitor(gzip)
		for want, types := range map[negotiate.Coding][]string{gzip: c.encoded, identity: c.plain} {
			for _, contentType := range types {
				equal(t, "the coding of "+contentType, v.get("/", "Accept", contentType).coding(), want)
			}
		}
	}
}

func TestCodings(t *testing.T) {
	s := newSite(t, middleware.Options{Codings: []negotiate.Coding{gzip, zstd}, InjectScript: true}, account)
	s.visitor(dense).navigate("/").is(200, gzip, home).because(middleware.ReasonDisabled)
	s.visitor(dense).navigate("/", "Accept-Encoding", "gzip;q=0.9, zstd").is(200, zstd, home)
	s.visitor(br).get("/").is(200, identity, home)
	s.visitor(gzip).get("/_dense/dense.js").is(200, gzip, home)
	s.visitor(gzip).get("/logout").has("Set-Cookie", "").has(negotiate.SessionField, "")
}

func TestLevels(t *testing.T) {
	body := page(3, 30000)
	low := newSite(t, middleware.Options{BrotliLevel: 1, ZstdLevel: 1, GzipLevel: 1}, respond(body))
	high := newSite(t, middleware.Options{BrotliLevel: 9, ZstdLevel: 19, GzipLevel: 9}, respond(body))
	for _, coding := range []negotiate.Coding{br, zstd, gzip} {
		size := func(s *site) int { return s.visitor(coding).get("/").is(200, coding, body).wire.Len() }
		if l, h := size(low), size(high); h >= l {
			t.Errorf("%s: %d bytes at the low level, %d at the high one", coding, l, h)
		}
	}
}

func TestSessionTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newMiddleware(t, middleware.Options{SessionTTL: time.Minute}).Handler(respond(home))
		send := func(offer negotiate.Offer) negotiate.Reply {
			r, out := asking(dense), newSink()
			r.Header.Set(negotiate.SessionField, offer.String())
			h.ServeHTTP(out, r)
			reply, _ := negotiate.ParseReply(out.header.Get(negotiate.SessionField))
			return reply
		}
		first := send(negotiate.Offer{})
		offer := negotiate.Offer{ID: first.ID, State: first.Child}
		time.Sleep(50 * time.Second)
		equal(t, "base within the TTL", send(offer).Base, first.Child)
		time.Sleep(3 * time.Minute)
		equal(t, "base after it", send(offer).Base, "")
	})
}

func TestMemoryAndClientAddr(t *testing.T) {
	asked := make(chan string, 1)
	s := newSite(t, middleware.Options{Memory: 64 << 20, ClientAddr: func(r *http.Request) string {
		asked <- r.Header.Get("X-Real-Ip")
		return r.Header.Get("X-Real-Ip")
	}}, account)
	s.visitor(dense).get("/", "X-Real-Ip", "192.0.2.1").is(200, dense, home)
	equal(t, "address", await(t, asked), "192.0.2.1")
	equal(t, "budget", s.Stats().Budget, 64<<20)
	equal(t, "default budget", newMiddleware(t, middleware.Options{}).Stats().Budget, 256<<20)
}
