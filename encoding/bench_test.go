package encoding_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/encoding"
)

// BenchmarkScaling shows that time grows linearly with awkward input: the speed
// at 7 MB, ten times a very large page, is to be compared with that at 700 KB.
// `dense bench` measures real sites.
func BenchmarkScaling(b *testing.B) {
	inputs := []struct {
		name string
		make func(n int) []byte
	}{
		{"no-separators", func(n int) []byte {
			text := randomBytes(1, n)
			for i := range text {
				text[i] = 'a' + text[i]%26
			}
			return text
		}},
		{"new-words", newWords},
		{"one-byte", func(n int) []byte { return bytes.Repeat([]byte{'a'}, n) }},
		{"base64", func(n int) []byte { return []byte(base64.StdEncoding.EncodeToString(randomBytes(1, n/4*3))) }},
	}
	for _, input := range inputs {
		for _, n := range []int{700_000, 7_000_000} {
			b.Run(fmt.Sprint(input.name, "/", n), func(b *testing.B) {
				text, state, peer := input.make(n), encoding.NewState(), brotli.NewWriterLevel(io.Discard, 5)
				var encodeTime, decodeTime, peerTime time.Duration
				for b.Loop() {
					var wire []byte
					state.Reset()
					encodeTime += timed(func() { wire = encode(b, state, text) })
					state.Reset()
					decodeTime += timed(func() { mustDecodeTo(b, state, wire, text) })
					peerTime += timed(func() { peer.Reset(io.Discard); peer.Write(text); peer.Close() })
				}
				megabytes := float64(b.N) * float64(n) / 1e6
				b.ReportMetric(megabytes/encodeTime.Seconds(), "encode-MB/s")
				b.ReportMetric(megabytes/decodeTime.Seconds(), "decode-MB/s")
				b.ReportMetric(peerTime.Seconds()/encodeTime.Seconds(), "x-brotli5")
				b.ReportMetric(float64(state.Size())/(1<<20), "state-MiB")
			})
		}
	}
}

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}
