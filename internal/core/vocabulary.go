package core

const (
	idSize = 2 // bytes of the id that precedes a word's text in the pool
	// poolSlack is room past the pool's end for one word, read in whole machine words.
	poolSlack = idSize + maxLength + Slack
)

func (m *Model) text(w *word) []byte { return m.pool[w.offset():][:w.length()] }

// nextText is where a new word is spelled, before add takes it in. It makes
// room in a full vocabulary.
func (m *Model) nextText() []byte {
	for {
		for m.vacancy < m.ids && m.words[m.vacancy].offset() != 0 {
			m.vacancy++
		}
		if m.vacancy < maxWords && m.pooled+idSize+maxLength <= maxPool {
			return m.pool[m.pooled+idSize:][:maxLength]
		}
		m.forget()
	}
}

// add makes a word of the first bytes at nextText, under the lowest free id.
func (m *Model) add(class uint32, length int) uint16 {
	id := uint16(m.vacancy)
	m.pool[m.pooled], m.pool[m.pooled+1] = byte(id), byte(id>>8)
	m.pooled += idSize
	m.words[id] = word{rest: uint64(m.pooled)<<offsetShift | uint64(length)<<lengthShift | uint64(class)<<classShift}
	m.pooled += uint32(length)
	m.vacancy++
	m.ids = max(m.ids, m.vacancy)
	m.ranked[class]++
	m.reserveWord(class)
	if native {
		m.enter(id)
	}
	last := m.ranked[class] - 1
	m.promote(class, id, last, newLevel)
	return id
}

// forget frees the words that have gone unused the longest, so that at most
// three quarters of the ids and of the pool stay taken. Ids do not change, and
// one that lingers in a table is only a bad prediction.
func (m *Model) forget() {
	var kept [maxWords / 64]uint64
	words, size := 0, 0
	for back := uint32(1); back <= m.filled && words < maxWords*3/4 && size < maxPool*3/4; back++ {
		id := m.history[(m.head-back)%maxHistory]
		if kept[id/64]>>(id%64)&1 == 0 {
			kept[id/64] |= 1 << (id % 64)
			words++
			size += idSize + m.words[id].length()
		}
	}

	to := 0
	for from := 0; from < int(m.pooled); {
		id := uint16(m.pool[from]) | uint16(m.pool[from+1])<<8
		w := &m.words[id]
		n := idSize + w.length()
		if kept[id/64]>>(id%64)&1 == 0 {
			*w = word{}
		} else {
			copy(m.pool[to:], m.pool[from:from+n])
			w.rest -= uint64(from-to) << offsetShift
			to += n
		}
		from += n
	}
	m.pooled, m.vacancy = uint32(to), 1

	for class := range m.ranked {
		ranks, n := m.ranks[class][:m.ranked[class]], uint32(0)
		for _, id := range ranks {
			if m.words[id].offset() != 0 {
				ranks[n] = id
				n++
			}
		}
		m.ranked[class] = n
	}
	if native {
		m.reindex()
	}
}
