// Package match holds the string searches that run on plain and coded bytes alike.
package match

import "math"

// Horspool is the skipping half of Set-Horspool. It slides a window as long as
// the shortest pattern, each time as far as the window's last byte allows, and
// stops where the last two bytes end some pattern. The caller then looks
// backwards from there to see which, if any. The zero Horspool has no patterns.
type Horspool struct {
	window int // the length of the shortest pattern
	// shift[b] is how near to a pattern's end b occurs, its last byte aside,
	// and at most window.
	shift [256]uint8
	tails [1 << 16 / 64]uint64 // a bit for each pair of bytes that ends a pattern
	// reach[b] is like shift[b], but counts a pattern's last byte too, as 0.
	reach [256]uint8
	near  int // how many bytes have a reach below window
}

// Add adds a pattern of at least one byte.
func (h *Horspool) Add(pattern []byte) {
	if window := uint8(min(len(pattern), math.MaxUint8)); h.window == 0 || int(window) < h.window {
		h.near = 0
		for b := range h.shift {
			if h.window == 0 {
				h.shift[b], h.reach[b] = window, window
			}
			if h.shift[b], h.reach[b] = min(h.shift[b], window), min(h.reach[b], window); h.reach[b] < window {
				h.near++
			}
		}
		h.window = int(window)
	}
	last := len(pattern) - 1
	for distance := range h.window {
		b := pattern[last-distance]
		if distance > 0 {
			h.shift[b] = min(h.shift[b], uint8(distance))
		}
		if int(h.reach[b]) == h.window {
			h.near++
		}
		h.reach[b] = min(h.reach[b], uint8(distance))
	}
	if last > 0 {
		h.addTail(pattern[last-1], pattern[last])
		return
	}
	for before := range 256 {
		h.addTail(byte(before), pattern[0])
	}
}

func (h *Horspool) addTail(a, b byte) {
	tail := uint(a) | uint(b)<<8
	h.tails[tail/64] |= 1 << (tail % 64)
}

func (h *Horspool) hasTail(a, b byte) bool {
	tail := uint(a) | uint(b)<<8
	return h.tails[tail/64]>>(tail%64)&1 != 0
}

// Next returns the first place from at on where a pattern's last byte may be,
// or -1. No pattern ends at the places that it passes over.
func (h *Horspool) Next(text []byte, at int) int {
	if h.window == 0 {
		return -1
	}
	if at = max(at, h.window-1); at == 0 {
		if len(text) > 0 && h.hasTail(0, text[0]) {
			return 0
		}
		at = 1
	}
	for at < len(text) {
		b := text[at]
		if h.hasTail(text[at-1], b) {
			return at
		}
		at += int(h.shift[b])
	}
	return -1
}

// NextCoded is Next for text whose bytes are spread evenly, as coded text's
// are. With few patterns nearly every move is then a whole window. Taking that
// as a branch lets the processor run ahead, where Next must wait for each shift.
func (h *Horspool) NextCoded(text []byte, at int) int {
	const few = 64
	window := h.window
	if window < 2 || h.near > few {
		return h.Next(text, at)
	}
	for at = max(at, window-1); uint(at) < uint(len(text)); {
		b := text[at]
		if h.reach[b] == uint8(window) {
			at += window
			continue
		}
		if h.hasTail(text[at-1], b) {
			return at
		}
		at += int(h.shift[b])
	}
	return -1
}

// After returns where to go on from a place that Next returned.
func (h *Horspool) After(text []byte, at int) int { return at + int(h.shift[text[at]]) }
