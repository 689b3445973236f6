package match

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func smallBytes(least, most int) *rapid.Generator[[]byte] {
	return rapid.SliceOfN(rapid.ByteRange(0, 5), least, most)
}

func TestHorspoolStopsWhereverAPatternEnds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		patterns, text := rapid.SliceOfN(smallBytes(1, 5), 0, 4).Draw(t, "patterns"), smallBytes(0, 300).Draw(t, "text")
		var h Horspool
		for _, pattern := range patterns {
			h.Add(pattern)
			text = append(text, pattern...)
		}
		next := h.Next
		if rapid.Bool().Draw(t, "coded") {
			next = h.NextCoded
		}
		var stops []int
		for last := next(text, 0); last >= 0; last = next(text, h.After(text, last)) {
			stops = append(stops, last)
		}
		for last := range text {
			for _, pattern := range patterns {
				if bytes.HasSuffix(text[:last+1], pattern) && !slices.Contains(stops, last) {
					t.Fatalf("it passed over %v at %d", pattern, last)
				}
			}
		}
	})
}

func TestHorspoolSkips(t *testing.T) {
	var h Horspool
	h.Add([]byte("announce"))
	h.Add([]byte("annual"))
	for b, want := range map[byte]int{'a': 1, 'c': 1, 'u': 2, 'n': 2, 'o': 4, 'e': 6, 'z': 6} {
		if got := h.After([]byte{b}, 0); got != want {
			t.Errorf("after %q it moves %d, want %d", b, got, want)
		}
	}
}

func TestQuickSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pattern, text := smallBytes(1, 3).Draw(t, "pattern"), smallBytes(0, 100).Draw(t, "text")
		if got := NewQuick(pattern).In(text); got != bytes.Contains(text, pattern) {
			t.Fatalf("In = %t", got)
		}
	})
}
