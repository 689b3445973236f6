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
var textSeed = rand.Uint64() //nolint:gosec // seeded by the operating system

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

// textHash hashes the first n bytes of text, which has at least 8 more.
func textHash(text []byte, n int) int {
	h := textSeed + uint64(n)
	for ; n > 8; n, text = n-8, text[8:] {
		high, low := bits.Mul64(h^binary.LittleEndian.Uint64(text), 0x9E3779B97F4A7C15)
		h = high ^ low
	}
	high, low := bits.Mul64(h^binary.LittleEndian.Uint64(text)<<(64-8*uint(n)), 0x9E3779B97F4A7C15)
	return int(hash(high^low) >> 8)
}

// find returns the id of the word that is the first n bytes of text, or 0.
func (m *Model) find(text []byte, n int, spaced uint32) uint16 {
	slots := m.index.byText
	for i := textHash(text, n); ; i++ {
		id := slots[i&(len(slots)-1)]
		if id == 0 {
			return 0
		}
		if w := &m.words[id]; w.length() == n && equal(text, m.pool[w.offset():], n) && w.spaced() == spaced {
			return id
		}
	}
}

// enter indexes the text of a word that has not been ranked yet.
func (m *Model) enter(id uint16) {
	if int(m.ids) > len(m.index.rankOf) {
		m.ranks[m.words[id].class()][m.ranked[m.words[id].class()]-1] = id
		m.reindex()
		return
	}
	m.enterText(id)
}

func (m *Model) enterText(id uint16) {
	slots, w := m.index.byText, &m.words[id]
	text, n := m.pool[w.offset():], w.length()
	for i := textHash(text, n); ; i++ {
		slot := &slots[i&(len(slots)-1)]
		if *slot == 0 {
			*slot = id
			return
		}
		// Another encoder may spell one word many times. The lowest id stands for all.
		if twin := &m.words[*slot]; twin.length() == n && twin.spaced() == w.spaced() && equal(text, m.pool[twin.offset():], n) {
			*slot = min(*slot, id)
			return
		}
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
