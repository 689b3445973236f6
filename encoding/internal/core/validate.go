package core

import (
	"encoding/binary"
	"unsafe"
)

// valid reports whether a snapshot's registers are within their limits.
func (r *registers) valid() bool {
	for _, n := range r.ranked {
		if n >= maxWords {
			return false
		}
	}
	filled := r.filled()
	return (r.wrapped == 0 && r.head >= 4 || r.wrapped == maxHistory) && r.head < maxHistory &&
		r.pointer < filled && r.anchor < filled && r.matched <= maxMatched &&
		minTable-1 <= r.tableMask && r.tableMask < maxTable && r.tableMask&(r.tableMask+1) == 0 &&
		1 <= r.vacancy && r.vacancy <= r.ids && r.ids <= maxWords
}

// validSnapshot reports whether a snapshot keeps every invariant that coding
// relies on, so that not even a forged one can lead to a panic or to wrong output.
// A server loads one for most requests, so numbers are checked several at a time.
func validSnapshot(src []byte) bool {
	var r registers
	t := transfer{snapshot: src, at: snapshotHeaderSize}
	if t.registers(&r); !r.valid() || r.SnapshotSize() != len(src) {
		return false
	}
	take := func(n uint32) []byte {
		t.at += int(n)
		return src[t.at-int(n) : t.at]
	}
	for range cdfCount {
		if !(*cdf)(take(32)).valid() {
			return false
		}
	}
	take(2*weightCount + 2<<guessBits)
	history := take(2 * r.filled())
	take(8 * r.blocks())
	phrases, pairs := take(4*(r.tableMask+1)), take(3*(r.tableMask+1))
	words := unsafe.Slice((*word)(unsafe.Pointer(&take(32 * r.ids)[0])), r.ids)
	return validHistory(history, r.ids) && validPhrases(phrases, r.filled()) && validPairs(pairs, r.ids) &&
		r.validVocabulary(words, src[t.at:])
}

// idLimit tests four ids at once against the number of ids.
type idLimit uint64

const (
	halves    = 1<<32 | 1 // 1 in each half of 64 bits
	evenLanes = lane0 * halves
	overflows = halves << 16
)

func newIDLimit(ids uint32) idLimit { return idLimit(uint64(maxWords-ids) * halves) }

// excess has one of the overflows set if one of the four is not below the limit.
func (l idLimit) excess(four uint64) uint64 {
	return (four&evenLanes + uint64(l)) | (four>>16&evenLanes + uint64(l))
}

func validHistory(b []byte, ids uint32) bool {
	limit, excess := newIDLimit(ids), uint64(0)
	for ; len(b) > 16; b = b[16:] {
		excess |= limit.excess(binary.LittleEndian.Uint64(b)) | limit.excess(binary.LittleEndian.Uint64(b[8:]))
	}
	for ; len(b) > 0; b = b[2:] {
		excess |= limit.excess(uint64(binary.LittleEndian.Uint16(b)))
	}
	return excess&overflows == 0
}

func validPhrases(b []byte, filled uint32) bool {
	const positions = (maxHistory - 1) * halves
	limit, excess := uint64(maxHistory-1-min(filled, maxHistory-1))*halves, uint64(0)
	for i := 0; i < len(b); i += 32 {
		eight := (*[32]byte)(b[i : i+32])
		excess |= (binary.LittleEndian.Uint64(eight[:])&positions + limit) | (binary.LittleEndian.Uint64(eight[8:])&positions + limit) |
			(binary.LittleEndian.Uint64(eight[16:])&positions + limit) | (binary.LittleEndian.Uint64(eight[24:])&positions + limit)
	}
	return excess&(maxHistory*halves) == 0
}

func validPairs(b []byte, ids uint32) bool {
	limit, excess := newIDLimit(ids), uint64(0)
	for i := 0; i < len(b); i += 12 {
		two := (*[12]byte)(b[i : i+12])
		excess |= limit.excess(uint64(binary.LittleEndian.Uint32(two[:])) | uint64(binary.LittleEndian.Uint32(two[6:]))<<32)
	}
	return excess&overflows == 0
}

func (d *cdf) valid() bool {
	// While no lane has its sign, one keeps a borrowed sign if it is not below the lane before.
	x0, x1, x2, x3 := d.four(0)&^lane0, d.four(1), d.four(2), d.four(3)
	rising := (x0 | signs - x0<<16) & (x1 | signs - (x1<<16 | x0>>48)) & (x2 | signs - (x2<<16 | x1>>48)) & (x3 | signs - (x3<<16 | x2>>48))
	return rising&^(x0|x1|x2|x3)&signs == signs && x3>>48 <= cdfTop && d.uses() < usesMask
}

// validVocabulary checks each word, and that the ranks hold every live word once.
func (r *registers) validVocabulary(words []word, ranks []byte) bool {
	limit, excess, live := newIDLimit(r.ids), uint64(0), 0
	for id := range words {
		w := &words[id]
		if !w.valid() || w.live() && id == 0 || !w.live() && 0 < id && id < int(r.vacancy) {
			return false
		}
		near, far := w.lanes()
		excess |= limit.excess(near) | limit.excess(far)
		live += int(oneIf(w.live()))
	}
	var seen [maxWords / 64]uint64
	for class, n := range r.ranked {
		for i := range n {
			id := int(binary.LittleEndian.Uint16(ranks[2*i:]))
			if id >= len(words) || !words[id].live() || int(words[id].class) != class || seen[id/64]>>(id%64)&1 != 0 {
				return false
			}
			seen[id/64] |= 1 << (id % 64)
		}
		ranks, live = ranks[2*n:], live-int(n)
	}
	return live == 0 && excess&overflows == 0
}

func (w *word) valid() bool {
	text, mask := w.key(), &textMasks[w.length%(2*maxLength)]
	if w.known > successors || w.length > maxLength || w.class >= classes || text.low&^mask.low|text.high&^mask.high != 0 {
		return false
	}
	return w.flags == wordFlags(uint32(w.class), uint32(w.length)) || w.flags|w.length|w.class == 0
}
