package session_test

import (
	"io"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

// BenchmarkWake times the request that wakes a session at the end of each corpus
// visit, beside the visit's own pages.
func BenchmarkWake(b *testing.B) {
	sites := corpus.Sites(b)
	var serving, waking, longest time.Duration
	var pages, visits int
	for b.Loop() {
		for _, site := range sites {
			store, req := session.New(session.Config{}), session.Request{Learn: true}
			get := func(page []byte) time.Duration {
				start := time.Now()
				if _, err := sessiontest.Skim(b, store, &req, io.Discard, page); err != nil {
					b.Fatal(err)
				}
				return time.Since(start)
			}
			for _, page := range site.Pages {
				serving += get(page)
			}
			store.Sleep()
			took := get(nil)
			waking, longest = waking+took, max(longest, took)
			pages, visits = pages+len(site.Pages), visits+1
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(serving.Seconds()*1000/float64(pages), "ms/page")
	b.ReportMetric(waking.Seconds()*1000/float64(visits), "ms/wake")
	b.ReportMetric(longest.Seconds()*1000, "longest-ms")
}

// BenchmarkSmallReply times 500 bytes in a session that has seen a corpus visit.
// A reply that is not learned needs a copy of the state.
// Run it with -benchtime 5000x: after 1,000 replies a session the text repeats,
// which is far cheaper than new text.
func BenchmarkSmallReply(b *testing.B) {
	sites := corpus.Sites(b)
	for _, name := range []string{"learned", "not-learned"} {
		b.Run(name, func(b *testing.B) {
			store := session.New(session.Config{})
			requests := make([]session.Request, len(sites))
			for i, site := range sites {
				requests[i].Learn = true
				for _, page := range site.Pages {
					_, _ = sessiontest.Skim(b, store, &requests[i], io.Discard, page) // a failure shows below
				}
				requests[i].Learn = name == "learned"
			}
			text := sitegen.EndlessPage(0, 1<<20)[1<<19:]
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if resumed, err := sessiontest.Skim(b, store, &requests[i%len(sites)], io.Discard, text[i%1000*500:][:500]); !resumed {
					b.Fatal("not resumed:", err)
				}
			}
		})
	}
}
