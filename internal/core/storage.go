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
	pool      []byte   // for each word, its id and then its text
	ranks     [classes][]uint16
}

// reserve makes room for what the registers say is in use, and for one more
// run and one more word.
func (m *Model) reserve() {
	m.history = grown(m.history, min(m.filled+maxSpan+1, maxHistory), maxHistory)
	m.surprises = grown(m.surprises, surpriseWords(uint32(len(m.history))), maxHistory/64)
	m.phrases = grown(m.phrases, 1<<m.tableBits, 1<<m.tableBits)
	m.pairs = grown(m.pairs, 1<<m.tableBits/2, 1<<m.tableBits/2)
	m.words = grown(m.words, min(m.ids+1, maxWords), maxWords)
	m.pool = grown(m.pool, m.pooled+poolSlack, maxPool+poolSlack)
	for class, n := range m.ranked {
		m.ranks[class] = grown(m.ranks[class], n+1, maxWords)
	}
}

// reserveRun is reserve where only the history can be short.
func (m *Model) reserveRun() {
	if len(m.history) <= int(m.filled)+maxSpan && len(m.history) < maxHistory {
		m.reserve()
	}
}

// reserveWord is reserve where only the vocabulary can be short.
func (m *Model) reserveWord(class uint32) {
	if len(m.words) <= int(m.ids) || len(m.pool) < int(m.pooled)+poolSlack || len(m.ranks[class]) <= int(m.ranked[class]) {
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
	n := bytesIn(s.history) + bytesIn(s.surprises) + bytesIn(s.phrases) + bytesIn(s.pairs) + bytesIn(s.words) + len(s.pool)
	for _, ranks := range s.ranks {
		n += bytesIn(ranks)
	}
	return n
}
