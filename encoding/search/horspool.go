package search

import (
	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/match"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/twopass"
)

// staticHorspool is Set-Horspool for the codewords of the marked words, in a
// code where a byte shows where its codeword starts. Reading that codeword
// rules out the longer ones that merely end like a pattern.
type staticHorspool struct {
	*allBytes // for the frames whose lines are needed
	code      twopass.Code
	skipper   match.Horspool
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
	// rest always starts at a codeword.
	for rest := f.Payload; ; {
		last := h.skipper.NextCoded(rest, 0)
		if last < 0 {
			h.settle(matches, 0)
			return false, nil
		}
		rank, end := h.code.Next(rest, h.code.Start(rest, last))
		if rank >= uint32(len(h.marks)) || end <= last {
			return false, encoding.ErrCorrupt
		}
		if !h.suffice(h.marks[rank]) {
			return h.allBytes.search(f)
		}
		matches += int(h.marks[rank] & exact)
		rest = rest[end:]
	}
}

// lightHorspool is Set-Horspool for DLETDC. The two escapes are patterns too,
// so it stops at every new word and swap, and follows the marked words from
// slot to slot.
type lightHorspool struct {
	*allBytes // for the frames whose lines are needed
	receiver  *onepass.Light
	skipper   match.Horspool
	watched   int  // the slots in skipper
	vacated   int  // how many of them a marked word has left
	behind    bool // skipper must be built again
}

func (h *lightHorspool) missed() { h.behind = true }

func (h *lightHorspool) watch(slot uint32) {
	h.skipper.Add(codeword.ETDC.Append(make([]byte, 0, codeword.MaxLen), slot))
	h.watched++
}

func (h *lightHorspool) rebuild() {
	h.skipper, h.watched, h.vacated, h.behind = match.Horspool{}, 0, 0, false
	h.watch(onepass.NewWord)
	h.watch(onepass.Swap)
	h.markWords()
	for slot, id := range h.receiver.Slots() {
		if h.marks[id]&hit != 0 {
			h.watch(uint32(slot))
		}
	}
}

func (h *lightHorspool) search(f stream.Frame) (decode bool, err error) {
	// A vacated slot only causes needless stops, so a few can stay.
	if h.behind || 2*h.vacated > h.watched {
		h.rebuild()
	}
	h.receiver.Mark()
	matches, all := 0, mark(0)
	// rest always starts at a codeword, so no spelling is taken for one.
	for rest := f.Payload; ; {
		last := h.skipper.NextCoded(rest, 0)
		if last < 0 {
			break
		}
		slot, end := codeword.ETDC.Next(rest, codeword.ETDC.Start(rest, last))
		if slot >= uint32(len(h.receiver.Slots())) {
			if slot, end = h.follow(slot, rest, end); end < 0 {
				return false, encoding.ErrCorrupt
			}
		}
		m := h.marks[h.receiver.Slots()[slot]]
		matches, all, rest = matches+int(m&exact), all|m, rest[end:]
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
		if h.markWords(); h.marks[slot]&hit != 0 {
			h.watch(slot)
		}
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
