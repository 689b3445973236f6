package core

const (
	positionMask = maxHistory - 1
	maxMatched   = 1 << 12

	// After a phrase of anchorDepth tokens breaks, markup is looked for among the
	// next anchorReach tokens of it: a field of a template may vary in length.
	anchorDepth = 8
	anchorReach = 64
)

func surpriseWords(tokens uint32) uint32 { return (tokens + 63) / 64 }

// surprise is 1 if the pointer did not predict the token at a position.
func (m *Model) surprise(position uint32) uint32 {
	return uint32(m.surprises[position/64]>>(position%64)) & 1
}

// latest returns the last four tokens, the latest lowest.
func (m *Model) latest() (recent uint64) {
	for back := uint32(4); back > 0; back-- {
		recent = recent<<16 | uint64(m.history[(m.head-back)%maxHistory])
	}
	return recent
}

// record appends a token to the history.
func (m *Model) record(id uint16, surprise uint32) {
	head := m.head
	m.history[head] = id
	flags := &m.surprises[head/64]
	*flags = *flags&(1<<(head%64)-1) | uint64(surprise)<<(head%64)
	m.head = (head + 1) % maxHistory
	m.filled = max(m.filled, head+1)
}

// advance records a token, given the one that was at the pointer, and moves the pointer.
func (c *coder) advance(id, continued uint16) {
	m := c.Model
	m.record(id, oneIf(id != continued))
	m.reserveRun()
	c.recent = c.recent<<16 | uint64(id)
	if id == continued {
		m.pointer = (m.pointer + 1) % maxHistory
		m.matched++
	} else {
		if m.matched >= anchorDepth {
			m.anchor = m.pointer
		}
		m.pointer = (m.pointer + oneIf(m.matched > 0)) % maxHistory // past one substituted word
		m.matched = 0
		if m.words[id].class() == classMarkup {
			m.resume(id)
		}
	}

	h := hash(c.recent)
	slot, check := &m.phrases[h>>(32-m.tableBits&31)], h<<historyBits
	if *slot^check < maxHistory && m.matched < 4 {
		position := *slot & positionMask
		if n := m.agreement(position); n > m.matched && position != m.head {
			m.pointer, m.matched = position, n
		}
	}
	*slot = check | m.head
}

// resume points past the first token near the anchor that equals id, if any does.
func (m *Model) resume(id uint16) {
	for i, past := range m.history[m.anchor:min(m.anchor+anchorReach, m.filled-1)] {
		if past == id {
			m.pointer, m.matched = m.anchor+uint32(i)+1, 1
			return
		}
	}
}

// agreement counts the tokens before a position that equal the latest ones, up to phraseDepth.
func (m *Model) agreement(position uint32) uint32 {
	n, limit := uint32(0), min(phraseDepth, position)
	for n < limit && m.history[position-n-1] == m.history[(m.head-n-1)%maxHistory] {
		n++
	}
	return n
}

// doubleTables doubles the phrase and pair tables. They are indexed by the top
// bits of a hash, so each entry goes to both places where it may belong.
func (m *Model) doubleTables() {
	m.tableBits++
	m.load = 0
	m.reserve()
	for i := uint32(1)<<m.tableBits - 1; i > 0; i-- {
		m.phrases[i] = m.phrases[i/2]
		m.pairs[i/2] = m.pairs[i/4]
	}
}
