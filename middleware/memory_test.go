package middleware_test

import (
	"bytes"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

func TestAGibibyteStreamsThrough(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes a gibibyte")
	}
	const mostHeld = 16 << 20
	piece := bytes.Repeat(home[:4096], 256)
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	m := newMiddleware(t, middleware.Options{InjectScript: true, Minifier: minifierFunc(halve), BrotliLevel: 2, GzipLevel: 1})
	for _, coding := range codings {
		// All codings share the way through the middleware, so the others get
		// just enough to show that they hold no more.
		total := int64(2 * mostHeld)
		if coding == dense {
			total = 1 << 30
		}
		out, r, before := newSink(), asking(coding), heap()
		r.Header.Set("Sec-Fetch-Mode", "navigate")
		m.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			for quarter := range 4 {
				sent := out.bytes
				for range total / 4 / int64(len(piece)) {
					_, err := w.Write(piece)
					check(t, err)
				}
				if held := heap() - before; held > mostHeld || out.bytes == sent {
					t.Fatalf("%s: in quarter %d, %d bytes are held and %d went out", coding, quarter+1, held, out.bytes-sent)
				}
			}
		})).ServeHTTP(out, r)
		equal(t, "coding", strings.Replace(string(coding), "identity", "", 1), out.header.Get("Content-Encoding"))
	}
}

func TestPassingThroughCostsAtMostFiveAllocations(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector changes allocation counts")
	}
	for name, c := range passThroughs() {
		if extra := c.extraAllocations(); extra > 5 {
			t.Errorf("%s: %v extra allocations", name, extra)
		}
	}
}

type exchange struct {
	request *http.Request
	handler http.HandlerFunc
}

func (c exchange) extraAllocations() float64 {
	count := func(h http.Handler) float64 {
		out := newSink()
		return testing.AllocsPerRun(200, func() {
			clear(out.header)
			h.ServeHTTP(out, c.request)
		})
	}
	return count(middleware.Handler(c.handler)) - count(c.handler)
}

func passThroughs() map[string]exchange {
	browser := func(fields ...string) *http.Request {
		r := asking("gzip, deflate, br, zstd")
		setFields(r.Header, slices.Concat([]string{
			"Accept", "*/*", "Accept-Language", "en", "Cookie", "a=1; b=2", "Referer", "http://example.com/", "User-Agent", chromium,
			"Sec-Fetch-Dest", "empty", "Sec-Fetch-Mode", "cors", "Sec-Fetch-Site", "same-origin", "Priority", "u=1",
		}, fields)...)
		return r
	}
	image := respond(home, "Content-Type", "image/png", "Cache-Control", "max-age=60")
	return map[string]exchange{
		"identity":         {asking(identity), respond(home)},
		"image":            {browser(), image},
		"image-with-offer": {browser(negotiate.SessionField, "d1"), image},
		"small":            {browser(), respond(home[:100])},
		"small-with-offer": {browser(negotiate.SessionField, "d1", "Accept-Encoding", "dense, br"), respond(home[:100])},
	}
}
