package codeword

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// Tables and examples are those of Fariña's thesis, "New Compression Codes for
// Text Databases" (2005). Digits of three bits are written in octal.

type code interface {
	Append(dst []byte, rank uint32) []byte
	Next(src []byte, at int) (rank uint32, end int)
}

func plain(bits int, counts []uint32) code {
	h := PlainHuffman(bits, HuffmanLeaves(counts, 1<<bits))
	return &h
}

func tagged(bits int, counts []uint32) code {
	h := TaggedHuffman(bits, HuffmanLeaves(counts, 1<<(bits-1)))
	return &h
}

// size returns the digits that a text with these counts takes.
func size(c code, counts []uint32) (total int64) {
	var buf []byte
	for rank, count := range counts {
		buf = c.Append(buf[:0], uint32(rank))
		total += int64(count) * int64(len(buf))
	}
	return total
}

func TestWorkedExamples(t *testing.T) {
	uniform := slices.Repeat([]uint32{1}, 17)
	exponential := make([]uint32, 17)
	for i := range exponential {
		exponential[i] = 1 << max(15-i, 0)
	}
	skewed := []uint32{200, 200, 150, 150, 140, 90, 40, 20, 5, 5}
	for name, c := range map[string]struct {
		code code
		want string
	}{
		"table 4.1, PH":   {plain(3, uniform), "0 1 2 3 4 5 60 61 62 63 64 65 66 67 70 71 72"},
		"table 4.1, TH":   {tagged(3, uniform), "40 41 42 43 50 51 52 53 60 61 62 63 70 71 72 730 731"},
		"table 4.2, PH":   {plain(3, exponential), "0 1 2 3 4 5 6 70 71 72 73 74 75 76 770 771 772"},
		"table 4.2, TH":   {tagged(3, exponential), "4 5 6 70 71 72 730 731 732 7330 7331 7332 73330 73331 73332 733330 733331"},
		"table 5.3, ETDC": {new(EndTagged(3)), "4 5 6 7 04 05 06 07 14 15 16 17 24 25 26 27 34"},
		"example 6.2":     {new(SC(2, 3)), "0 1 20 21 30 31 40 41 220 221 230 231 240 241 320 321"},
		"table 6.2, PH":   {plain(3, skewed), "0 1 2 3 4 5 6 70 71 72"},
		"table 6.2, SC":   {new(SC(6, 2)), "0 1 2 3 4 5 60 61 62 63"},
		"table 6.2, TH":   {tagged(3, skewed), "4 5 6 70 71 72 730 731 732 733"},
		"example 6.3":     {new(BestSC(skewed, 8)), "0 1 2 3 4 5 6 70 71 72"},
	} {
		for rank, want := range strings.Fields(c.want) {
			digits := c.code.Append(nil, uint32(rank))
			back, end := c.code.Next(digits, 0)
			for i := range digits {
				digits[i] += '0'
			}
			if string(digits) != want || back != uint32(rank) || end != len(want) {
				t.Errorf("%s: rank %d is %s and reads as %d; want %s", name, rank, digits, back, want)
			}
		}
	}
}

func TestETDCOverBytes(t *testing.T) {
	for rank, want := range map[uint32][]byte{
		0: {128}, 1: {129}, 127: {255}, 128: {0, 128}, 129: {0, 129}, 16511: {127, 255}, 16512: {0, 0, 128},
	} {
		if got := ETDC.Append(nil, rank); !slices.Equal(got, want) {
			t.Errorf("rank %d is %v, want %v", rank, got, want)
		}
	}
}

// Example 6.4 has local minima at 8 and 10, which mislead a binary search.
func TestBestSCFindsTheLowerOfTwoMinima(t *testing.T) {
	counts := slices.Concat([]uint32{20_070}, slices.Repeat([]uint32{2200}, 9), slices.Repeat([]uint32{5}, 50), slices.Repeat([]uint32{2}, 4940))
	for s, want := range map[int]int64{7: 85_316, 8: 83_858, 9: 83_960, 10: 83_950, 11: 85_879} {
		if got := size(new(SC(s, 16-s)), counts); got != want {
			t.Errorf("s = %d: %d digits, want %d", s, got, want)
		}
	}
	if best := BestSC(counts, 16); best.Stoppers() != 8 {
		t.Errorf("the best s is %d, want 8", best.Stoppers())
	}
}

func TestDenseCodewordsCanBeEnteredAnywhere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.IntRange(1, 254).Draw(t, "s")
		d := rapid.SampledFrom([]Dense{SC(s, 256-s), ETDC}).Draw(t, "code")
		before, rank := rapid.Uint32Max(1<<30).Draw(t, "before"), rapid.Uint32Max(1<<30).Draw(t, "rank")
		start, k := d.Len(before), d.Len(rank)
		src := d.Append(d.Append(nil, before), rank)
		got, end := d.Next(src, d.Start(src, rapid.IntRange(start, len(src)-1).Draw(t, "at")))
		if got != rank || end != start+k || int64(rank) < d.Capacity(k-1) || int64(rank) >= d.Capacity(k) {
			t.Fatalf("% x reads as %d, ending at %d", src, got, end)
		}
	})
}
