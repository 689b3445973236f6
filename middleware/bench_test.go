package middleware_test

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/klauspost/compress/gzhttp"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// The benchmarks call handlers directly. Sockets would add the same cost to
// both sides of each ratio, and so flatter it.

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

func BenchmarkAgainstGzhttp(b *testing.B) {
	ours := newMiddleware(b, middleware.Options{GzipLevel: 6, ZstdLevel: 3})
	theirs, err := gzhttp.NewWrapper(gzhttp.CompressionLevel(6), gzhttp.ZstdCompressionLevel(2)) // its name for zstd's 3
	check(b, err)
	for _, coding := range []negotiate.Coding{gzip, zstd} {
		for _, size := range []int{2, 32, 256} {
			b.Run(fmt.Sprintf("%s/%dKiB", coding, size), func(b *testing.B) {
				app, r := respond(page(1, size<<10)), asking(coding)
				serve := func(h http.Handler, out *sink) func() {
					return func() {
						clear(out.header)
						h.ServeHTTP(out, r)
					}
				}
				oursOut, theirsOut := newSink(), newSink()
				serveOurs, serveTheirs := serve(ours.Handler(app), oursOut), serve(theirs(app), theirsOut)
				serveOurs()
				serveTheirs()
				var oursTook, theirsTook float64
				for b.Loop() {
					oursTook += timed(serveOurs).Seconds()
					theirsTook += timed(serveTheirs).Seconds()
				}
				b.ReportMetric(0, "ns/op") // it would be the sum of both
				equal(b, "our coding", oursOut.header.Get("Content-Encoding"), string(coding))
				equal(b, "their coding", theirsOut.header.Get("Content-Encoding"), string(coding))
				b.ReportMetric(float64(b.N)/oursTook, "req/s")
				b.ReportMetric(theirsTook/oursTook, "x-gzhttp-req/s")
				b.ReportMetric(float64(oursOut.bytes)/float64(theirsOut.bytes), "x-gzhttp-bytes")
			})
		}
	}
}

func BenchmarkPassThrough(b *testing.B) {
	for name, c := range passThroughs() {
		b.Run(name, func(b *testing.B) {
			h, out := middleware.Handler(c.handler), newSink()
			for b.Loop() {
				clear(out.header)
				h.ServeHTTP(out, c.request)
			}
			b.ReportMetric(c.extraAllocations(), "extra-allocs/op")
		})
	}
}

// follower asks for one response after another in a session, without decoding them.
type follower struct {
	handler http.Handler
	request *http.Request
	out     *sink
	offer   negotiate.Offer

	body         []byte
	cacheControl string
}

func newFollower(b *testing.B) *follower {
	b.Helper()
	f := &follower{request: asking(dense), out: newSink()}
	f.handler = newMiddleware(b, middleware.Options{MinSize: 1}).Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodDelete {
			middleware.EndSession(w)
			return
		}
		w.Header().Set("Content-Type", "text/plain")
		if f.cacheControl != "" {
			w.Header().Set("Cache-Control", f.cacheControl)
		}
		w.Write(f.body)
	}))
	return f
}

func (f *follower) send(method string) {
	clear(f.out.header)
	f.request.Method = method
	f.request.Header.Set(negotiate.SessionField, f.offer.String())
	f.handler.ServeHTTP(f.out, f.request)
}

func (f *follower) get(b *testing.B, body []byte) {
	f.body = body
	f.send(http.MethodGet)
	reply, _ := negotiate.ParseReply(f.out.header.Get(negotiate.SessionField))
	if reply.Child == "" && f.cacheControl != "no-store" || reply.Base != f.offer.State {
		b.Fatalf("the session did not go on: %v", f.out.header)
	}
	f.offer.ID, f.offer.State = cmp.Or(reply.ID, f.offer.ID), cmp.Or(reply.Child, f.offer.State)
}

func (f *follower) leave() {
	f.send(http.MethodDelete)
	f.offer = negotiate.Offer{}
}

// BenchmarkWholePath sets each visit through the middleware, from the session's
// creation to its end, against the bare encoder. That either starts each visit
// with a new state, as a session must, or reuses one that is already grown.
func BenchmarkWholePath(b *testing.B) {
	sites, reused := corpus.Sites(b), encoding.NewState()
	for _, bare := range []struct {
		name  string
		state func() *encoding.State
	}{
		{"new-state", encoding.NewState},
		{"reused-state", func() *encoding.State { reused.Reset(); return reused }},
	} {
		b.Run(bare.name, func(b *testing.B) {
			f, enc := newFollower(b), new(encoding.Encoder)
			ours, theirs := make([]time.Duration, len(sites)), make([]time.Duration, len(sites))
			for b.Loop() {
				for i, visit := range sites {
					ours[i] += timed(func() {
						for _, body := range visit.Pages {
							f.get(b, body)
						}
						f.leave()
					})
					theirs[i] += timed(func() {
						state := bare.state()
						for _, body := range visit.Pages {
							enc.Reset(io.Discard, state)
							enc.Write(body)
							check(b, enc.Close())
						}
					})
				}
			}
			logSum, worst := 0.0, 0.0
			for i := range sites {
				ratio := float64(ours[i]) / float64(theirs[i])
				logSum, worst = logSum+math.Log(ratio), max(worst, ratio)
			}
			b.ReportMetric(0, "ns/op") // it would be the sum of both
			b.ReportMetric(math.Exp(logSum/float64(len(sites))), "x-bare-mean")
			b.ReportMetric(worst, "x-bare-worst")
		})
	}
}

// BenchmarkSmallJSON polls for a 500-byte reply, in a session that has seen 30
// pages. Every reply has new values, and making it is timed too. One that is
// not to be stored is encoded against a copy of the session's state.
func BenchmarkSmallJSON(b *testing.B) {
	for _, cacheControl := range []string{"no-cache", "no-store"} {
		b.Run(cacheControl, func(b *testing.B) {
			f, random := newFollower(b), rand.New(rand.NewPCG(1, 1))
			for seed := range uint64(30) {
				f.get(b, page(seed, 40<<10))
			}
			f.out.bytes, f.cacheControl = 0, cacheControl
			var reply []byte
			b.ReportAllocs()
			for b.Loop() {
				for reply = append(reply[:0], `{"orders":[`...); len(reply) < 500; {
					reply = fmt.Appendf(reply, `{"id":"%08x","total":%d.%02d,"state":%q,"updated":%d},`,
						random.Uint32(), random.IntN(900), random.IntN(100), []string{"open", "paid", "sent"}[random.IntN(3)], 1.7e9+random.IntN(1e6))
				}
				f.get(b, reply[:500])
			}
			b.ReportMetric(float64(f.out.bytes)/float64(b.N), "wire-B/op")
		})
	}
}
