package admin

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/middleware"
)

func event(path string, rung int, plain, wire, brotli int64) middleware.Event {
	request := &http.Request{URL: &url.URL{Path: path, RawQuery: "token=SECRET"}}
	return middleware.Event{Request: request, Rung: rung, PlainBytes: plain, WireBytes: wire, BrotliBytes: brotli}
}

func render(traffic *Traffic) string {
	page := httptest.NewRecorder()
	Dashboard{
		Traffic: traffic,
		Stats:   func() middleware.Stats { return middleware.Stats{Bytes: 1 << 20, Budget: 4 << 20} },
		Advice:  func() []middleware.Advice { return nil },
	}.ServeHTTP(page, nil)
	return page.Body.String()
}

func TestSavingIsScaledFromEachRungsSample(t *testing.T) {
	traffic := NewTraffic()
	decoder := event("/_dense/decoder", -1, 15_000, 15_000, 0)
	decoder.Reason = middleware.ReasonAsset
	for _, e := range []middleware.Event{
		event("/a", 2, 100_000, 5000, 20_000), event("/b", 2, 300_000, 9000, 0), // 80,000 as brotli
		event("/a.js", 0, 50_000, 10_000, 11_000), event("/b.js", 0, 60_000, 20_000, 0), // 33,000
		event("/c", 1, 9000, 1000, 0), event("/a.png", -1, 6000, 6000, 0), // as they were sent
		decoder,
	} {
		traffic.Observe(e)
	}
	for _, want := range []string{"Saved against", "54.0 kB · 45.0%", "sample of 2 ", "66.0 kB", "width: 25.0%", "</html>"} {
		if page := render(traffic); !strings.Contains(page, want) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
	for range 4 {
		traffic.Observe(decoder)
	}
	if page := render(traffic); !strings.Contains(page, "Lost against") || !strings.Contains(page, "6.00 kB · 5.0%") {
		t.Errorf("the loss is not shown:\n%s", page)
	}
}

func TestPathsAreBoundedText(t *testing.T) {
	traffic := NewTraffic()
	traffic.Observe(event("/<b>\u202e\xff;id=SECRET", 0, 9000, 9000, 0))
	for i := range 3 * maxPaths {
		traffic.Observe(event(fmt.Sprint("/", i, strings.Repeat("a", 5000)), 0, 10, 10, 0))
	}
	page := render(traffic)
	if !strings.Contains(page, "/&lt;b&gt;\ufffd\ufffd<") || strings.Contains(page, "SECRET") || len(page) > 20_000 || len(traffic.paths) > maxPaths {
		t.Errorf("%d paths are held, and the page is\n%s", len(traffic.paths), page)
	}
}

func TestPlotCoarsensAndThenSlides(t *testing.T) {
	now := time.Unix(0, 0)
	traffic := newTraffic(func() time.Time { return now })
	for _, c := range []struct {
		wait time.Duration
		want int64 // responses in the plot
	}{{0, 1}, {time.Minute, 2}, {time.Hour, 3}, {20 * time.Hour, 4}, {20 * time.Hour, 2}, {10_000 * time.Hour, 1}} {
		now = now.Add(c.wait)
		traffic.Observe(event("/", 0, 1, 1, 0))
		r, _ := traffic.snapshot(0)
		var shown byClass
		for _, step := range r.steps {
			shown.add(step)
		}
		if got := shown.sum().Responses; got != c.want || len(r.steps) > maxSteps || r.steps[len(r.steps)-1][0].Responses != 1 {
			t.Errorf("at %v: %d responses in %d steps of %v, want %d", now, got, len(r.steps), r.step, c.want)
		}
	}
}
