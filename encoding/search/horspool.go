package search

import (
	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/match"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/twopass"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// staticHorspool is Set-Horspool for the codewords of the marked words, in a
// code where a byte shows where its codeword starts. Reading that codeword
// rules out the longer ones that merely end like a pattern.
type staticHorspool struct {
	*allBytes // for the frames whose lines are needed
	code      twopass.Code
	skipper   match.Horspool
	stops     match.Stops
}

func newStaticHorspool(a *allBytes, code twopass.Code) *staticHorspool {
	h := &staticHorspool{allBytes: a, code: code}
	h.markWords()
	var buf []byte
	for rank, m := range h.marks {
		if m&hit != 0 {
			buf = code.Append(buf[:0], uint32(rank))
			h.skipper.Add(buf)
		}
	}
	return h
}

func (h *staticHorspool) search(f stream.Frame) (decode bool, err error) {
	matches := 0
	for from := 0; from < len(f.Payload); from += match.Stretch {
		for _, at := range h.skipper.Stops(&h.stops, f.Payload, from) {
			last := from + int(at)
			rank, end := h.code.Next(f.Payload, h.code.Start(f.Payload, last))
			if rank >= uint32(len(h.marks)) || end <= last {
				return false, encoding.ErrCorrupt
			}
			if !h.suffice(h.marks[rank]) {
				return h.allBytes.search(f)
			}
			if end == last+1 {
				matches += int(h.marks[rank] & exact)
			}
		}
	}
	h.settle(matches, 0)
	return false, nil
}

// lightHorspool is Set-Horspool for DLETDC. The two escapes are patterns too,
// so it stops at every new word and swap, and follows the marked words from
// slot to slot.
type lightHorspool struct {
	*allBytes // for the frames whose lines are needed
	receiver  *onepass.Light
	skipper   match.Horspool
	stops     match.Stops
	slots     slotSet // the slots in skipper
	watched   int     // how many times one was added
	vacated   int     // how many of them a marked word has left
	behind    bool    // skipper must be built again
}

func (h *lightHorspool) missed() { h.behind = true }

func (h *lightHorspool) watch(slot uint32) {
	h.skipper.Add(codeword.ETDC.Append(make([]byte, 0, codeword.MaxLen), slot))
	h.slots.add(slot)
	h.watched++
}

// markAt returns a slot's mark, if it is a hit. Asking the set first spares
// most swaps two cache misses.
func (h *lightHorspool) markAt(slot uint32) mark {
	if !h.slots.has(slot) {
		return 0
	}
	return h.marks[h.receiver.Slots()[slot]] & hit
}

func (h *lightHorspool) rebuild() {
	h.skipper, h.slots, h.watched, h.vacated, h.behind = match.Horspool{}, h.slots[:0], 0, 0, false
	h.skipper.Add(codeword.ETDC.Append(nil, onepass.NewWord))
	h.skipper.Add(codeword.ETDC.Append(nil, onepass.Swap))
	h.markWords()
	for slot, id := range h.receiver.Slots() {
		if h.marks[id]&hit != 0 {
			h.watch(uint32(slot))
		}
	}
}

func (h *lightHorspool) search(f stream.Frame) (decode bool, err error) {
	// A vacated slot only causes needless stops, so a few can stay.
	if h.behind || 2*h.vacated > h.watched+2 {
		h.rebuild()
	}
	h.receiver.Mark()
	matches, all := 0, mark(0)
	// done is the end of what has been read. A codeword starts there, so no
	// spelling is taken for one.
	for from, done := 0, 0; from < len(f.Payload); {
		next, watched := from+match.Stretch, h.watched
		for _, at := range h.skipper.Stops(&h.stops, f.Payload, from) {
			last := from + int(at) - done
			if last < 0 {
				continue
			}
			rest := f.Payload[done:]
			slot, end := uint32(onepass.NewWord), last+1
			if !onepass.EndsWithNewWord(rest[:end]) { // with few patterns, most stops do
				slot, end = codeword.ETDC.Next(rest, codeword.ETDC.Start(rest, last))
			}
			if slot >= uint32(len(h.receiver.Slots())) {
				if slot, end = h.follow(slot, rest, end); end < 0 {
					return false, encoding.ErrCorrupt
				}
			}
			m := h.markAt(slot)
			matches, all, done = matches+int(m&exact), all|m, done+end
			if h.watched != watched {
				next = done // the stops from here on lack the new pattern
				break
			}
		}
		from = next
	}
	if h.settle(matches, all) {
		return false, nil
	}
	h.receiver.Rewind()
	return h.allBytes.search(f)
}

// follow obeys an escape, and watches the slots that marked words move into.
func (h *lightHorspool) follow(escape uint32, payload []byte, at int) (slot uint32, end int) {
	slot, from, end := h.receiver.Follow(escape, payload, at)
	if end < 0 {
		return 0, -1
	}
	if escape == onepass.NewWord {
		m := h.scan.query.markOf(payload[at+1 : end])
		if h.marks = append(wire.Grow(h.marks, 1), m); m&hit != 0 {
			h.watch(slot)
		}
		return slot, end
	}
	if !h.slots.has(from) && !h.slots.has(slot) {
		return slot, end
	}
	slots := h.receiver.Slots()
	for _, move := range [2][2]uint32{{from, slot}, {slot, from}} {
		if old, now := move[0], move[1]; h.marks[slots[now]]&hit != 0 {
			h.watch(now)
			h.vacated++
			// A codeword of one byte allows no skipping at all.
			h.behind = h.behind || codeword.ETDC.Len(old) == 1
		}
	}
	return slot, end
}

// slotSet has a bit for each slot.
type slotSet []uint64

func (s *slotSet) add(slot uint32) {
	if short := int(slot/64) + 1 - len(*s); short > 0 {
		*s = append(*s, make(slotSet, short)...)
	}
	(*s)[slot/64] |= 1 << (slot % 64)
}

func (s *slotSet) has(slot uint32) bool {
	return int(slot/64) < len(*s) && (*s)[slot/64]>>(slot%64)&1 != 0
}
