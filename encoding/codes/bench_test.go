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
	var zipped, message bytes.Buffer
	peer := codetest.Peer{Name: "gzip", Bytes: len(text), Work: func(b *testing.B) {
		zipped.Reset()
		gzipTo(b, &zipped, text)
	}}
	for _, code := range codes.All() {
		b.Run(string(code), func(b *testing.B) {
			peer.Race(b, func() {
				message.Reset()
				w, _ := codes.NewWriter(&message, code, codes.Options{})
				codetest.Send(b, w, text)
			})
			b.ReportMetric(100*float64(message.Len())/float64(len(text)), "%size")
			b.ReportMetric(100*float64(zipped.Len())/float64(len(text)), "gzip-%size")
		})
	}
}

func BenchmarkDecode(b *testing.B) {
	text := codetest.Large(b)
	drain := func(b *testing.B, r io.Reader) {
		if n, err := io.Copy(io.Discard, r); err != nil || n != int64(len(text)) {
			b.Fatal(n, err)
		}
	}
	var zipped bytes.Buffer
	gzipTo(b, &zipped, text)
	peer := codetest.Peer{Name: "gzip", Bytes: len(text), Work: func(b *testing.B) {
		r, err := gzip.NewReader(bytes.NewReader(zipped.Bytes()))
		if err != nil {
			b.Fatal(err)
		}
		drain(b, r)
	}}
	for _, code := range codes.All() {
		b.Run(string(code), func(b *testing.B) {
			message := codetest.Compress(b, code, codes.Options{}, text)
			peer.Race(b, func() { drain(b, codes.NewReader(bytes.NewReader(message))) })
		})
	}
}
