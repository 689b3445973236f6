package browsertest

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// Each benchmark is one fixed experiment, so run them with -benchtime 1x.

var visitName = flag.String("visit", "python", "the visit of the corpus that the navigation benchmarks read")

const visitLength = 30

func benchBrowsers(b *testing.B, experiment func(*testing.B, *browser)) {
	for _, kind := range []string{chromium, firefox} {
		b.Run(kind, func(b *testing.B) { experiment(b, getBrowser(b, kind)) })
	}
}

// BenchmarkDecode compares the warm module with the native decoder, as
// geometric means over the corpus of each one's fastest pass.
func BenchmarkDecode(b *testing.B) {
	visits := corpus.Sites(b)
	benchBrowsers(b, func(b *testing.B, br *browser) {
		s := newSite(b)
		// Isolation gives the page a fine clock.
		isolated := []string{"Cross-Origin-Opener-Policy", "same-origin", "Cross-Origin-Embedder-Policy", "require-corp"}
		s.file("/timer", "text/html", "", isolated...)
		s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
			setFields(w, isolated...)
			http.FileServer(http.Dir("..")).ServeHTTP(w, r)
		})
		tab := br.open(s)
		tab.load("/timer")
		tab.run(`window.timer = new Worker("/browsertest/decode-speed.js", {type: "module"})`)

		var logBrowser, logNative float64
		for i, visit := range append(visits[:1:1], visits...) { // the first only warms up
			messages, lengths, plain := encodeVisit(b, visit)
			path := fmt.Sprint("/visit/", i)
			s.file(path, "application/octet-stream", string(bytes.Join(messages, nil)))
			var got struct{ Ms, Plain float64 }
			tab.eval(js(`new Promise((done) => { timer.onmessage = ({data}) => done(data); timer.postMessage({url: %s, lengths: %s}) })`, path, lengths), &got)
			if int(got.Plain) != plain {
				b.Fatalf("%s decoded to %v bytes, want %d", visit.Name, got.Plain, plain)
			}
			if i > 0 {
				logBrowser += math.Log(got.Plain / got.Ms / 1e3)
				logNative += math.Log(got.Plain / decodeNatively(b, messages).Seconds() / 1e6)
			}
		}
		n := float64(len(visits))
		report(b, map[string]float64{"wasm-MB/s": math.Exp(logBrowser / n), "native-MB/s": math.Exp(logNative / n), "wasm/native": math.Exp((logBrowser - logNative) / n)})
	})
}

func encodeVisit(b *testing.B, visit corpus.Site) (messages [][]byte, lengths []int, plain int) {
	state := encoding.NewState()
	for _, page := range visit.Pages {
		var message bytes.Buffer
		encoder := encoding.NewEncoder(&message, state)
		_, err := encoder.Write(page)
		check(b, err)
		check(b, encoder.Close())
		messages, lengths, plain = append(messages, message.Bytes()), append(lengths, message.Len()), plain+len(page)
	}
	return messages, lengths, plain
}

func decodeNatively(b *testing.B, messages [][]byte) time.Duration {
	state, decoder := encoding.NewState(), new(encoding.Decoder)
	best := time.Duration(math.MaxInt64)
	for range 8 {
		state.Reset()
		start := time.Now()
		for _, message := range messages {
			decoder.Reset(bytes.NewReader(message), state)
			_, err := io.Copy(io.Discard, decoder)
			check(b, err)
		}
		best = min(best, time.Since(start))
	}
	return best
}

func report(b *testing.B, metrics map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, value := range metrics {
		b.ReportMetric(value, unit)
	}
}

// reader is a tab that reads a visit of the corpus, page by page.
type reader struct {
	*tab
	coding negotiate.Coding
	pages  [][]byte
	read   int
}

// newReader serves a visit in dense or in brotli 5, and opens a tab on an empty page of its site.
func newReader(b *testing.B, br *browser, coding negotiate.Coding, bitsPerSecond int) *reader {
	visits := corpus.Sites(b)
	i := slices.IndexFunc(visits, func(v corpus.Site) bool { return v.Name == *visitName })
	if i < 0 {
		b.Fatalf("the corpus has no visit named %q", *visitName)
	}
	pages := visits[i].Pages
	s := newSite(b)
	s.protect(middleware.Options{InjectScript: coding == negotiate.Dense})
	s.throttle(bitsPerSecond)
	s.file("/empty", "text/plain", "")
	s.mux.HandleFunc("/visit/{n}", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.PathValue("n"))
		// The corpus has no images, styles or scripts, so the page may ask for none.
		setFields(w, "Content-Type", "text/html; charset=utf-8", "Content-Security-Policy", "default-src 'none'; worker-src 'self'; script-src 'nonce-dense'")
		w.Write(pages[n%len(pages)])
	})
	r := &reader{tab: br.open(s), coding: coding, pages: pages}
	r.load("/empty")
	return r
}

// next goes to the next page and returns the milliseconds to its DOMContentLoaded.
// It then lets the worker finish its installing and storing, as a person reading would.
func (r *reader) next() float64 {
	path := fmt.Sprint("/visit/", r.read)
	r.b.do(r.tb, nil, "front", r.id)
	r.leave(js("location.href = %s", path))
	time.Sleep(100 * time.Millisecond) // polling would compete with the load
	r.waitFor(arrived)
	var ms float64
	r.eval(`performance.getEntriesByType("navigation")[0].domContentLoadedEventStart`, &ms)
	switch e := r.site.only(path); {
	case r.coding != negotiate.Dense:
		e.wantCoding("br")
	case r.read == 0:
		r.waitFor("window.dense && await dense.ready")
	default:
		e.wantCoding("dense")
		r.waitForOffer(e.reply().Child)
	}
	r.read++
	return ms
}

// BenchmarkColdWorker gives the median time to DOMContentLoaded after a session
// of 30 pages, with the worker stopped and running, and for brotli with no worker.
func BenchmarkColdWorker(b *testing.B) {
	benchBrowsers(b, func(b *testing.B, br *browser) {
		dense, brotli := newReader(b, br, negotiate.Dense, 0), newReader(b, br, negotiate.Brotli, 0)
		for range 1 + visitLength {
			dense.next()
		}
		// One page throughout, so that only the way it arrives differs.
		again := func(r *reader) float64 {
			r.read = (r.read/len(r.pages)+1)*len(r.pages) + len(r.pages)/2
			return r.next()
		}
		var stopped, running, none []float64
		for range 9 {
			dense.stopWorkers()
			stopped, running, none = append(stopped, again(dense)), append(running, again(dense)), append(none, again(brotli))
		}
		report(b, map[string]float64{"stopped-ms": median(stopped), "running-ms": median(running), "brotli-ms": median(none)})
	})
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkVisit gives the mean time to DOMContentLoaded over a first visit,
// taking turns between dense and brotli 5.
func BenchmarkVisit(b *testing.B) {
	benchBrowsers(b, func(b *testing.B, br *browser) {
		for _, kbit := range []int{400, 1600, 10_000, 0} {
			b.Run(fmt.Sprint("kbit=", kbit), func(b *testing.B) {
				dense, brotli := newReader(b, br, negotiate.Dense, kbit*1000), newReader(b, br, negotiate.Brotli, kbit*1000)
				var denseMs, brotliMs float64
				for range visitLength {
					denseMs += dense.next()
					brotliMs += brotli.next()
				}
				report(b, map[string]float64{"dense-ms": denseMs / visitLength, "brotli-ms": brotliMs / visitLength, "dense/brotli": denseMs / brotliMs})
			})
		}
	})
}
