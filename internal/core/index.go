package core

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// index lets an encoder go from text to id, and from id to rank.
type index struct {
	byText []uint16 // ids by hash of text, probed linearly; a power of two, at most half full
	rankOf []uint16
}

// textSeed keeps anybody from writing words that collide. It does not affect the output.
var textSeed = [2]uint64{rand.Uint64(), rand.Uint64()} //nolint:gosec // seeded by the operating system

func (x *index) size() int { return 2 * (cap(x.byText) + cap(x.rankOf)) }

func (x *index) copyFrom(src *index, ids uint32) {
	x.resize(len(src.byText))
	copy(x.byText, src.byText)
	copy(x.rankOf, src.rankOf[:ids])
}

func (x *index) resize(slots int) {
	if cap(x.byText) < slots {
		x.byText, x.rankOf = make([]uint16, slots), make([]uint16, slots/2)
	}
	x.byText, x.rankOf = x.byText[:slots], x.rankOf[:slots/2]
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

// enter indexes a word that has just been ranked.
func (m *Model) enter(id uint16) {
	if int(m.ids) > len(m.index.rankOf) {
		m.reindex()
	} else {
		m.enterText(id)
	}
}

func (m *Model) enterText(id uint16) {
	w := &m.words[id]
	// Another encoder may spell one word many times. The lowest id stands for all.
	if slot := m.slot(w.key(), w.length, w.flags&flagLeads); *slot == 0 || id < *slot {
		*slot = id
	}
}

// reindex builds the index from the vocabulary.
func (m *Model) reindex() {
	m.index.resize(max(1<<12, 2<<bits.Len32(m.ids-1)))
	clear(m.index.byText)
	for class, n := range m.ranked {
		for rank, id := range m.ranks[class][:n] {
			m.index.rankOf[id] = uint16(rank)
			m.enterText(id)
		}
	}
}
