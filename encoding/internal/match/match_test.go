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
		patterns, text := rapid.SliceOfN(smallBytes(rapid.IntRange(1, 4).Draw(t, "window"), 5), 0, 4).Draw(t, "patterns"), []byte(nil)
		var h Horspool
		for _, pattern := range patterns {
			h.Add(pattern)
			text = slices.Concat(text, smallBytes(0, 9).Draw(t, "near"), bytes.Repeat([]byte{9}, rapid.IntRange(0, 40).Draw(t, "far")), pattern)
		}
		text = bytes.Repeat(text, 30)
		var stops, batched []int
		for last := h.Next(text, 0); last >= 0; last = h.Next(text, h.After(text, last)) {
			stops = append(stops, last)
		}
		for from := 0; from < len(text); from += Stretch {
			for _, at := range h.Stops(new(Stops), text, from) {
				batched = append(batched, from+int(at))
			}
		}
		for last := range text {
			for _, pattern := range patterns {
				_, one := slices.BinarySearch(stops, last)
				_, other := slices.BinarySearch(batched, last)
				if bytes.HasSuffix(text[:last+1], pattern) && (!one || !other) {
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
