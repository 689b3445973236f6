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
	// near[b] is 1 if b ends a pattern or has a shift below window, else 0.
	near [256]uint8
	ends [256]bool
}

// Add adds a pattern of at least one byte.
func (h *Horspool) Add(pattern []byte) {
	if window := min(len(pattern), math.MaxUint8); h.window == 0 || window < h.window {
		h.window = window
		for b, shift := range h.shift {
			if shift == 0 || int(shift) > window {
				h.shift[b] = uint8(window)
			}
			h.updateNear(byte(b))
		}
	}
	last := len(pattern) - 1
	h.ends[pattern[last]] = true
	for distance := range h.window {
		b := pattern[last-distance]
		if distance > 0 {
			h.shift[b] = min(h.shift[b], uint8(distance))
		}
		h.updateNear(b)
	}
	if last > 0 {
		h.addTail(pattern[last-1], pattern[last])
		return
	}
	for before := range 256 {
		h.addTail(byte(before), pattern[0])
	}
}

func (h *Horspool) updateNear(b byte) {
	if h.near[b] = 0; h.ends[b] || int(h.shift[b]) < h.window {
		h.near[b] = 1
	}
}

func (h *Horspool) addTail(a, b byte) {
	tail := uint(a) | uint(b)<<8
	h.tails[tail/64] |= 1 << (tail % 64)
}

// tail returns 1 if a pattern ends with a and b, and else 0.
func (h *Horspool) tail(a, b byte) uint {
	tail := uint(a) | uint(b)<<8
	return uint(h.tails[tail/64]>>(tail%64)) & 1
}

// Next returns the first place from at on where a pattern's last byte may be,
// or -1. No pattern ends at the places that it passes over.
func (h *Horspool) Next(text []byte, at int) int {
	if h.window == 0 {
		return -1
	}
	if at = max(at, h.window-1); at == 0 {
		if len(text) > 0 && h.tail(0, text[0]) != 0 {
			return 0
		}
		at = 1
	}
	for at < len(text) {
		b := text[at]
		if h.tail(text[at-1], b) != 0 {
			return at
		}
		at += int(h.shift[b])
	}
	return -1
}

// After returns where to go on from a place that Next returned.
func (h *Horspool) After(text []byte, at int) int { return at + int(h.shift[text[at]]) }

// Stretch is how many bytes of text one call of Stops covers.
const Stretch = 2048

// Stops is working memory for [Horspool.Stops].
type Stops struct{ near, stops [Stretch]uint16 }

// Stops returns all the places in text[from:from+Stretch] where a pattern's last
// byte may be, in order and counted from from. It is the form of Next for coded
// text, in which patterns have 2 or 3 bytes and few bytes are near their ends.
//
// Next waits for each shift, and guesses wrong at each short one. Stops moves
// a whole window every time, notes the bytes that call for a shorter move, and
// comes back to their windows afterwards. Neither loop branches on the text.
func (h *Horspool) Stops(s *Stops, text []byte, from int) []uint16 {
	if h.window == 0 {
		return nil
	}
	part, step := text[from:min(from+Stretch, len(text))], h.window
	noted := h.note(&s.near, part, step)
	n := uint(0)
	if len(noted) > 0 && noted[0] == 0 && from == 0 {
		// The first byte has none before it.
		s.stops[0], n = 0, h.tail(0, text[0])
	}
	for _, at := range noted {
		start, end := max(from+int(at), 1), from+min(int(at)+step, len(part))
		for last := start; last < end; last++ {
			s.stops[n%Stretch] = uint16(last - from)
			n += h.tail(text[last-1], text[last])
		}
	}
	return s.stops[:n]
}

// note lists the near bytes among every step-th of part.
func (h *Horspool) note(list *[Stretch]uint16, part []byte, step int) []uint16 {
	n := uint(0)
	for at := uint(0); at < uint(len(part)); at += uint(step) {
		list[n%Stretch] = uint16(at)
		n += uint(h.near[part[at]])
	}
	return list[:n]
}
