package codetest

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"os"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/corpus"
)

// Large returns 50 MB of text: Debian's dict-gcide, the corpus's texts, and
// then its pages.
func Large(tb testing.TB) []byte {
	tb.Helper()
	const size = 50_000_000
	file, err := os.Open("/usr/share/dictd/gcide.dict.dz")
	if err != nil {
		tb.Skip("Debian's dict-gcide is not installed")
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		tb.Fatal(err)
	}
	text, err := io.ReadAll(unzipped)
	if err != nil {
		tb.Fatal(err)
	}
	for _, name := range []string{"bible.txt", "world192.txt", "book1"} {
		text = append(text, corpus.Text(tb, name)...)
	}
	for _, site := range corpus.Sites(tb) {
		text = append(text, bytes.Join(site.Pages, nil)...)
	}
	return text[:min(size, len(text))]
}

// Peer is the work that a benchmark's speed is set against.
type Peer struct {
	Name  string
	Bytes int // of plain text
	Work  func(b *testing.B)
}

// Race does the peer's work and ours in turn, so that both meet the same
// machine, and reports the speeds of their fastest rounds.
func (p Peer) Race(b *testing.B, work func()) {
	theirs, ours := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64)
	for b.Loop() {
		start := time.Now()
		p.Work(b)
		between := time.Now()
		work()
		theirs, ours = min(theirs, between.Sub(start)), min(ours, time.Since(between))
	}
	b.ReportMetric(0, "ns/op") // it would be the sum of both
	b.ReportMetric(float64(p.Bytes)/1e6/ours.Seconds(), "MB/s")
	b.ReportMetric(float64(p.Bytes)/1e6/theirs.Seconds(), p.Name+"-MB/s")
	b.ReportMetric(float64(theirs)/float64(ours), "x-"+p.Name)
}
