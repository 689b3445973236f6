package core

// add takes a word into the vocabulary, under the lowest free id.
func (m *Model) add(text *[maxLength]byte, length, class uint32) uint16 {
	for {
		for m.vacancy < m.ids && m.words[m.vacancy].live() {
			m.vacancy++
		}
		if m.vacancy < maxWords {
			break
		}
		m.forget()
	}
	id := uint16(m.vacancy)
	w := &m.words[id]
	*w = word{}
	w.text, w.length, w.class, w.flags = *text, uint8(length), uint8(class), wordFlags(class, length)
	m.vacancy++
	m.ids = max(m.ids, m.vacancy)

	last := m.ranked[class]
	m.ranks[class][last] = id
	m.ranked[class]++
	m.reserveWord(class)
	m.promote(class, last, levelOf(last), newLevel)
	return id
}

// forget frees the words that have gone unused the longest, so that at most
// three quarters of the ids stay taken. Ids do not change, and a freed one that
// lingers in a table is only a bad prediction.
func (m *Model) forget() {
	var kept [maxWords / 64]uint64
	for back, words := uint32(1), 0; back <= m.filled() && words < maxWords*3/4; back++ {
		id := m.history[(m.head-back)%maxHistory]
		words += int(^kept[id/64] >> (id % 64) & 1)
		kept[id/64] |= 1 << (id % 64)
	}
	for class := range m.ranked {
		ranks, n := m.ranks[class][:m.ranked[class]], uint32(0)
		for _, id := range ranks {
			if kept[id/64]>>(id%64)&1 == 0 {
				m.words[id] = word{}
			} else {
				ranks[n] = id
				n++
			}
		}
		m.ranked[class] = n
	}
	m.vacancy = 1
	m.index.current = false
}
