package codes_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
)

func gzipTo(b *testing.B, dst io.Writer, text []byte) {
	w := gzip.NewWriter(dst) // level 6
	if _, err := w.Write(text); err != nil || w.Close() != nil {
		b.Fatal("gzip failed:", err)
	}
}

func BenchmarkEncode(b *testing.B) {
	text := codetest.Large(b)
	race := codetest.Race{Bytes: len(text)}
	var message bytes.Buffer
	message.Grow(len(text))
	run := func(name string, encode func(b *testing.B)) {
		race.Run(b, name, func(b *testing.B) {
			for b.Loop() {
				message.Reset()
				encode(b)
			}
			b.ReportMetric(100*float64(message.Len())/float64(len(text)), "%size")
		})
	}
	run("gzip", func(b *testing.B) { gzipTo(b, &message, text) })
	for _, code := range codes.All() {
		run(string(code), func(b *testing.B) {
			w, _ := codes.NewWriter(&message, code, codes.Options{})
			codetest.Send(b, w, text)
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	text := codetest.Large(b)
	race := codetest.Race{Bytes: len(text)}
	drain := func(b *testing.B, r io.Reader) {
		if n, err := io.Copy(io.Discard, r); err != nil || n != int64(len(text)) {
			b.Fatal(n, err)
		}
	}
	race.Run(b, "gzip", func(b *testing.B) {
		var message bytes.Buffer
		gzipTo(b, &message, text)
		for b.Loop() {
			r, err := gzip.NewReader(bytes.NewReader(message.Bytes()))
			if err != nil {
				b.Fatal(err)
			}
			drain(b, r)
		}
	})
	for _, code := range codes.All() {
		race.Run(b, string(code), func(b *testing.B) {
			message := codetest.Compress(b, code, codes.Options{}, text)
			for b.Loop() {
				drain(b, codes.NewReader(bytes.NewReader(message)))
			}
		})
	}
}
