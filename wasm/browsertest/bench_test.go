package browsertest

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"net/http"
	"testing"
	"time"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
)

// Each benchmark is one fixed experiment, so run them with -benchtime 1x.

func benchBrowsers(b *testing.B, experiment func(*testing.B, *browser)) {
	for _, kind := range engines {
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
