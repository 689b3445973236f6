// Package match holds the string searches that run on plain and coded bytes alike.
package match

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Horspool is the skipping half of Set-Horspool. It slides a window as long as
// the shortest pattern, each time as far as the window's last byte allows, and
// stops where the last two bytes end some pattern. The caller then looks
// backwards from there to see which, if any. The zero Horspool has no patterns.
type Horspool struct {
	window int // the length of the shortest pattern
	// shift[b] is how near to a pattern's end b occurs, its last byte aside,
	// and at most window.
	shift [256]uint8
	tails [1 << 16]uint8 // 1 for each pair of bytes that ends a pattern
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

func (h *Horspool) addTail(a, b byte) { h.tails[uint(a)|uint(b)<<8] = 1 }

// tail returns 1 if a pattern ends with a and b, and else 0.
func (h *Horspool) tail(a, b byte) uint8 { return h.tails[uint(a)|uint(b)<<8] }

func (h *Horspool) tailAt(pair []byte) uint8 { return h.tails[binary.LittleEndian.Uint16(pair)] }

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
const Stretch = 8 * moves * 2 * 3

// moves is how many windows are taken at a time: a bit of a machine word for each.
const moves = 64

// Stops is working memory for [Horspool.Stops].
type Stops [Stretch + 256]uint16

// Stops returns all the places in text[from:from+Stretch] where a pattern's last
// byte may be, in order and counted from from. It is the form of Next for coded
// text, in which patterns have 2 or 3 bytes and few bytes are near their ends.
//
// Next waits for each shift, and guesses wrong at each short one. Stops moves
// a whole window every time, notes the bytes that call for a shorter move, and
// comes back to their windows after every 64 moves.
func (h *Horspool) Stops(s *Stops, text []byte, from int) []uint16 {
	if h.window == 0 {
		return nil
	}
	step, end, n := h.window, min(from+Stretch, len(text)), 0
	for start := from; start < end; start += moves * step {
		place := uint16(start - from)
		switch whole := start > 0 && start+moves*step <= end; {
		case whole && step == 2:
			n += h.stops2((*[256]uint16)(s[n:]), (*[1 + moves*2]byte)(text[start-1:]), place)
		case whole && step == 3:
			n += h.stops3((*[256]uint16)(s[n:]), (*[1 + moves*3]byte)(text[start-1:]), place)
		default:
			part := text[:min(start+moves*step, end)]
			for at := h.Next(part, start); at >= 0; at = h.Next(part, h.After(part, at)) {
				s[n] = uint16(at - from)
				n++
			}
		}
	}
	return s[:n]
}

// stops2 lists the stops in 64 windows of 2 bytes, counted from place, and
// returns how many there are. text starts with the byte before the windows.
func (h *Horspool) stops2(list *[256]uint16, text *[1 + moves*2]byte, place uint16) int {
	var noted uint64
	for i := moves - 8; i >= 0; i -= 8 {
		w := (*[16]byte)(text[1+2*i : 1+2*i+16])
		noted = noted<<8 | h.note(w[8], w[10], w[12], w[14])<<4 | h.note(w[0], w[2], w[4], w[6])
	}
	n := uint8(0)
	for ; noted != 0; noted &= noted - 1 {
		at := bits.TrailingZeros64(noted) % moves * 2
		first, second := h.tailAt(text[at:at+2]), h.tailAt(text[at+1:at+3])
		list[n], list[n+first] = place+uint16(at), place+uint16(at)+1
		n += first + second
	}
	return int(n)
}

// stops3 is stops2 for windows of 3 bytes.
func (h *Horspool) stops3(list *[256]uint16, text *[1 + moves*3]byte, place uint16) int {
	var noted uint64
	for i := moves - 8; i >= 0; i -= 8 {
		w := (*[24]byte)(text[1+3*i : 1+3*i+24])
		noted = noted<<8 | h.note(w[12], w[15], w[18], w[21])<<4 | h.note(w[0], w[3], w[6], w[9])
	}
	n := uint8(0)
	for ; noted != 0; noted &= noted - 1 {
		at := bits.TrailingZeros64(noted) % moves * 3
		first, second, third := h.tailAt(text[at:at+2]), h.tailAt(text[at+1:at+3]), h.tailAt(text[at+2:at+4])
		last := place + uint16(at)
		list[n], list[n+first], list[n+first+second] = last, last+1, last+2
		n += first + second + third
	}
	return int(n)
}

// note returns a bit for each byte, the first lowest: whether it is near.
func (h *Horspool) note(a, b, c, d byte) uint64 {
	return uint64(h.near[a]) + 2*uint64(h.near[b]) + 4*(uint64(h.near[c])+2*uint64(h.near[d]))
}
