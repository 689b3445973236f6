package core

import "math/bits"

const (
	blockSize = 64 // tokens, whose surprises fill one machine word

	// After a phrase breaks, markup is looked for among its next anchorReach
	// tokens, because a field of a template may vary in length.
	anchorReach = 64

	phraseOrder = 4 // a phrase is found by its last four tokens
)

// filled is the number of tokens in the history.
func (r *registers) filled() uint32 { return max(r.head, r.wrapped) }

// blocks is the number of blocks in the history, the one being filled included.
func (r *registers) blocks() uint32 { return min(r.filled()/blockSize+1, maxHistory/blockSize) }

// surprise is 1 if the pointer did not predict the token at a position. In the
// block that is being filled it is always 0.
func (m *Model) surprise(position uint32) uint32 {
	return uint32(m.surprises[position/blockSize]>>(position%blockSize)) & 1
}

// latest returns the last four tokens, the latest lowest.
func (m *Model) latest() (recent uint64) {
	for back := uint32(4); back > 0; back-- {
		recent = recent<<16 | uint64(m.history[(m.head-back)%maxHistory])
	}
	return recent
}

// record appends a token to the history. The caller then checks for the end of a block.
func (m *Model) record(id uint16, surprise uint32) {
	m.recent = m.recent<<16 | uint64(id)
	m.lately = m.lately>>1 | uint64(surprise)<<63
	m.history[m.head] = id
	m.head++
}

// endBlock does all that need not be done for every token.
func (m *Model) endBlock() {
	m.surprises[m.head/blockSize-1] = m.lately
	if m.head == maxHistory {
		m.head, m.wrapped = 0, maxHistory
	}
	if m.load > m.tableMask/4 && m.tableMask < maxTable-1 {
		m.doubleTables()
	}
	m.reserveBlock()
	m.surprises[m.head/blockSize] = 0
	if m.budget--; m.budget < 0 {
		m.end = 0
	}
}

// advance records a token, given the one that was at the pointer, and moves the pointer.
func (m *Model) advance(id, continued uint16) {
	m.record(id, oneIf(id != continued))
	if m.head%blockSize == 0 {
		m.endBlock()
	}
	if id == continued {
		m.pointer = (m.pointer + 1) % maxHistory
		m.matched++
	} else {
		if m.matched >= phraseDepth {
			m.anchor = m.pointer
		}
		m.pointer = (m.pointer + oneIf(m.matched > 0)) % maxHistory // past one substituted word
		m.matched = 0
		if m.words[id].class == classMarkup {
			m.resume(id)
		}
	}

	h := phraseHash(m.recent)
	slot, check := &m.phrases[h&m.tableMask], h&^(maxHistory-1)
	if m.matched < phraseOrder-1 {
		if position := *slot ^ check; position < maxHistory && position != m.head {
			m.pointer, m.matched = position, phraseOrder
		}
	}
	*slot = check | m.head
}

// phraseHash hashes four tokens. The oldest reaches only the top half of a
// hash, which is therefore folded into the bits that index the table.
func phraseHash(recent uint64) uint32 {
	h := hash(recent)
	return h ^ h>>16
}

// pairHash hashes the latest two of four tokens.
func pairHash(recent uint64) uint32 { return hash(uint64(uint32(recent))) }

// resume points past the first token near the anchor that equals id, if any does.
func (m *Model) resume(id uint16) {
	if m.anchor+anchorReach >= m.filled() {
		return
	}
	near := (*[anchorReach]uint16)(m.history[m.anchor:])
	for i := 0; i < anchorReach; i += 4 {
		four := uint64(near[i]) | uint64(near[i+1])<<16 | uint64(near[i+2])<<32 | uint64(near[i+3])<<48
		if found := equalLanes(four, id); found != 0 {
			m.pointer, m.matched = m.anchor+uint32(i+bits.TrailingZeros64(found)/16+1), 1
			return
		}
	}
}

// doubleTables doubles the phrase and pair tables. They are indexed by the low
// bits of a hash, so each entry goes to both places where it may belong.
func (m *Model) doubleTables() {
	n := m.tableMask + 1
	m.tableMask, m.load = 2*n-1, 0
	m.reserve()
	copy(m.phrases[n:2*n], m.phrases[:])
	copy(m.pairs[n/2:n], m.pairs[:])
}
