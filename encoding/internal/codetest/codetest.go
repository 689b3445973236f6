// Package codetest makes the texts and messages on which the published codes
// and their searches are tested.
package codetest

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding/codes"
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
