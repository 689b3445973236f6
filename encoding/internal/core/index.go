package core

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// index lets an encoder go from text to id, and from id to rank.
type index struct {
	// byText holds ids by hash of text, probed linearly. It is a power of two long
	// and at most half full, or empty when it must be rebuilt. Decoding lets it lag.
	byText  []uint16
	entered uint32   // byText lacks the words from this id up to the vacancy
	rankOf  []uint16 // by id; always up to date
}

// textSeed keeps anybody from writing words that collide. It does not affect the output.
var textSeed = [2]uint64{rand.Uint64(), rand.Uint64()} //nolint:gosec // seeded by the operating system

func (x *index) size() int { return 2 * (cap(x.byText) + cap(x.rankOf)) }

func (x *index) copyFrom(src *index, ids uint32) {
	x.resize(len(src.byText))
	copy(x.byText, src.byText)
	copy(x.rankOf, src.rankOf[:ids])
	x.entered = src.entered
}

func (x *index) resize(slots int) {
	if cap(x.byText) < slots {
		x.byText = make([]uint16, slots)
	}
	x.byText = x.byText[:slots]
}

// key is a word's text, padded with zeros.
type key struct{ low, high uint64 }

func (w *word) key() key {
	return key{binary.LittleEndian.Uint64(w.text[:]), binary.LittleEndian.Uint64(w.text[8:])}
}

// slot returns the slot that holds a word, or the empty one where it belongs.
func (m *Model) slot(k key, length, leads uint8) *uint16 {
	high, low := bits.Mul64(k.low^textSeed[0], (k.high^textSeed[1])+uint64(length))
	slots := m.index.byText
	for i := int(hash(high^low) >> 8); ; i++ {
		slot := &slots[i&(len(slots)-1)]
		if w := &m.words[*slot]; *slot == 0 || w.key() == k && w.length == length && w.flags&flagLeads == leads {
			return slot
		}
	}
}

// indexText brings byText up to date.
func (m *Model) indexText() {
	x, end := &m.index, m.vacancy
	if len(x.byText) < 2*int(m.ids) {
		x.resize(max(1<<13, 2<<bits.Len32(m.ids-1)))
		clear(x.byText)
		x.entered, end = 1, m.ids
	}
	for id := x.entered; id < end; id++ {
		if w := &m.words[id]; w.live() {
			// Another encoder may spell one word many times. The lowest id stands for all.
			if slot := m.slot(w.key(), w.length, w.flags&flagLeads); *slot == 0 || uint16(id) < *slot {
				*slot = uint16(id)
			}
		}
	}
	x.entered = m.vacancy
}

// rerank rebuilds rankOf after a change to the whole vocabulary, and drops byText.
func (m *Model) rerank() {
	m.index.resize(0)
	for class, n := range m.ranked {
		for rank, id := range m.ranks[class][:n] {
			m.index.rankOf[id] = uint16(rank)
		}
	}
}
