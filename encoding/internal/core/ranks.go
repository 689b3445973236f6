package core

import "math/bits"

// Each class keeps its words in order of rank, as a dense code does, and names
// a rank by its level and its offset there. Level k holds 2<<k words, and the
// last holds all the rest. Order within a level does not matter, so a word
// rises in a few swaps.
const (
	levels  = 15
	newWord = levels // coded in place of a level

	newLevel = 5 // where a new word enters
	rise     = 4 // how many levels a word rises when it is named by rank
)

func levelOf(rank uint32) uint32 { return min(uint32(bits.Len32(rank+2))-2, levels-1) }

func firstRank(level uint32) uint32 { return 2<<(level&15) - 2 }

// byRank codes a word of a known class by its rank or, if id is 0, its spelling.
func (m *Model) byRank(id uint16, class, before uint32) uint16 {
	level, rank := uint32(newWord), uint32(0)
	if m.encodes() && id != 0 {
		rank = uint32(m.index.rankOf[id])
		level = levelOf(rank)
	}
	d := &m.cdfs[cdfLevel+class*classes+before]
	level = symbol(m, d, d, level)
	if level == newWord {
		m.expect(uint16(m.vacancy))
		return m.spell(class)
	}
	first := firstRank(level)
	if first >= m.ranked[class] {
		m.end = 0
		return 0
	}
	size := m.ranked[class] - first
	if level < levels-1 {
		size = min(size, 2<<level)
	}
	rank = first + m.uniform(rank-first, size)
	id = m.ranks[class][rank]
	if !m.encodes() {
		m.expect(id)
	}
	m.promote(class, rank, level, max(level, rise)-rise)
	return id
}

// promote lifts the word of a rank to a level. In each level on the way it
// displaces the word whose turn it is, which drops to the next.
func (m *Model) promote(class, rank, from, to uint32) {
	ranks := m.ranks[class][:]
	id, size := ranks[rank], uint32(2)<<(to%16)
	victims := &m.victims[class]
	for level := to; level < from; level++ {
		victims[level]++
		place := size - 2 + victims[level]&(size-1)
		if m.encodes() {
			m.index.rankOf[id] = uint16(place)
		}
		id, ranks[place] = ranks[place], id
		size *= 2
	}
	if m.encodes() {
		m.index.rankOf[id] = uint16(rank)
	}
	ranks[rank] = id
}
