// Package codetest makes the texts and messages on which the published codes
// and their searches are tested.
package codetest

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/internal/corpus"
)

// TB is what testing.TB and rapid.T have in common.
type TB interface {
	Helper()
	Fatal(args ...any)
}

// Compress returns one message of the parts, with a flush after each but the last.
func Compress(tb TB, code codes.Code, options codes.Options, parts ...[]byte) []byte {
	tb.Helper()
	var message bytes.Buffer
	w, err := codes.NewWriter(&message, code, options)
	if err != nil {
		tb.Fatal(err)
	}
	Send(tb, w, parts...)
	return message.Bytes()
}

// Send writes the parts, with a flush after each but the last, and closes w.
func Send(tb TB, w *codes.Writer, parts ...[]byte) {
	tb.Helper()
	for i, part := range parts {
		_, err := w.Write(part)
		if err == nil && i < len(parts)-1 {
			err = w.Flush()
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
}

// Words are what Text is mostly made of: few, so that they recur, and awkward.
var Words = []string{
	"a", "A", "of", "rose", "Rose", "ROSE", "roses", "primrose", "far", "away", "beautiful", "snake_case", "42",
	"é", "É", "café", "CAFÉ", "caf", "caf\xe9", "\u212aelvin", "kelvin", "ſo", "so", "日本語", "\xff", "\x80",
	strings.Repeat("x", 254), strings.Repeat("x", 255), strings.Repeat("x", 255) + "rose",
}

// Separators are what Text puts between Words.
var Separators = []string{
	" ", " ", " ", " ", "\n", "\n", "", "  ", ", ", ".\n", "\r\n", "\n\n ", "\t", "-", "\x00", "#", "<", ">",
	"“", "” ", "—", "\ufeff", "\u00a0", strings.Repeat(" ", 256), strings.Repeat("\n", 255) + " ",
}

// Text generates text that tries the edges of the tokenizer.
func Text() *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		var text []byte
		for range rapid.IntRange(0, 120).Draw(t, "pieces") {
			if rapid.IntRange(0, 19).Draw(t, "kind") == 19 {
				text = append(text, rapid.SliceOfN(rapid.Byte(), 0, 20).Draw(t, "noise")...)
			} else {
				text = append(text, rapid.SampledFrom(Words).Draw(t, "word")...)
			}
			text = append(text, rapid.SampledFrom(Separators).Draw(t, "separator")...)
		}
		return text
	})
}

// Cut draws the places at which a text is flushed: anywhere, or after a line.
func Cut(t *rapid.T, text []byte) [][]byte {
	var parts [][]byte
	for range rapid.IntRange(0, 5).Draw(t, "cuts") {
		n := rapid.IntRange(0, len(text)).Draw(t, "cut")
		if rapid.Bool().Draw(t, "after a line") {
			n = bytes.LastIndexByte(text[:n], '\n') + 1
		}
		parts, text = append(parts, text[:n]), text[n:]
	}
	return append(parts, text)
}

// Word returns the i-th word of Prose.
func Word(i int) string { return "w" + strconv.FormatInt(int64(i), 36) }

// Prose returns lines of n words in all, drawn by Zipf's law from so many
// distinct ones. Halfway the common words change, as with a new subject.
func Prose(seed uint64, n, distinct int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	zipf := rand.NewZipf(random, 1.02, 2, uint64(distinct-1))
	var text []byte
	for i := range n {
		rank := int(zipf.Uint64())
		if i > n/2 {
			rank = (rank + distinct/2) % distinct
		}
		text = append(text, Word(rank)...)
		text = append(text, [12]string{"\n", ", ", " ", " ", " ", " ", " ", " ", " ", " ", " ", " "}[random.IntN(12)]...)
	}
	return append(text, '\n')
}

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

// Race runs benchmarks of the same work and reports each one's speed as a
// ratio to that of the first, its peer.
type Race struct {
	Bytes int // of plain text
	peer  string
	time  time.Duration
}

// Run runs one benchmark.
func (r *Race) Run(b *testing.B, name string, work func(b *testing.B)) {
	b.Run(name, func(b *testing.B) {
		b.SetBytes(int64(r.Bytes))
		work(b)
		each := b.Elapsed() / time.Duration(b.N)
		if r.peer == "" || r.peer == name {
			r.peer, r.time = name, each
		}
		b.ReportMetric(float64(r.time)/float64(each), fmt.Sprintf("x-%s", r.peer))
	})
}
