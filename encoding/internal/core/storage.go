//go:build !freestanding

package core

import "unsafe"

// native is false in the browser's decoder, which drops the code that it guards.
const native = true

// storage holds the parts of a model that grow. The registers say how much of
// each is in use; what lies beyond is undefined.
type storage struct {
	history   []uint16 // a ring of the ids of past tokens
	surprises []uint64 // a bit for each of them: the pointer did not predict it
	phrases   []uint32 // by hash of the last tokens: a check, and where they last occurred
	pairs     []pair   // by hash of the last two tokens: what followed them
	words     []word   // by id
	ranks     [classes][]uint16
}

// reserve makes room for what the registers say is in use, and for one more
// block and one more word.
func (m *Model) reserve() {
	m.history = grown(m.history, m.blocks()*blockSize, maxHistory)
	m.surprises = grown(m.surprises, uint32(len(m.history)/blockSize), maxHistory/blockSize)
	m.phrases = grown(m.phrases, m.tableMask+1, m.tableMask+1)
	m.pairs = grown(m.pairs, m.tableMask/2+1, m.tableMask/2+1)
	m.words = grown(m.words, min(m.ids+1, maxWords), maxWords)
	m.index.rankOf = grown(m.index.rankOf, uint32(len(m.words)), uint32(len(m.words)))
	for class, n := range m.ranked {
		m.ranks[class] = grown(m.ranks[class], n+1, maxWords)
	}
}

// reserveBlock is reserve where only the history can be short.
func (m *Model) reserveBlock() {
	if len(m.history) < int(m.head)+blockSize {
		m.reserve()
	}
}

// reserveWord is reserve where only the vocabulary can be short.
func (m *Model) reserveWord(class uint32) {
	if len(m.words) < int(min(m.ids+1, maxWords)) || len(m.ranks[class]) <= int(m.ranked[class]) {
		m.reserve()
	}
}

// grown returns s, or a longer copy if s is shorter than need.
func grown[T any](s []T, need, limit uint32) []T {
	if len(s) >= int(need) {
		return s
	}
	longer := make([]T, min(need+need/6+256, limit))
	copy(longer, s)
	return longer
}

func bytesIn[T any](s []T) int { return len(s) * int(unsafe.Sizeof(s[0])) }

func (s *storage) size() int {
	n := bytesIn(s.history) + bytesIn(s.surprises) + bytesIn(s.phrases) + bytesIn(s.pairs) + bytesIn(s.words)
	for _, ranks := range s.ranks {
		n += bytesIn(ranks)
	}
	return n
}
