package core

import "encoding/binary"

// key is a word's text, padded with zeros.
type key struct{ low, high uint64 }

func (w *word) key() key {
	return key{binary.LittleEndian.Uint64(w.text[:]), binary.LittleEndian.Uint64(w.text[8:])}
}

// slot returns the slot that holds a word, or the empty one where it belongs.
func (m *Model) slot(k key, length, leads uint8) *uint16 {
	slots := m.index.byText[:]
	for i := k.hash(length); ; i++ {
		slot := &slots[i&(len(slots)-1)]
		if w := &m.words[*slot]; *slot == 0 || w.key() == k && w.length == length && w.flags&flagLeads == leads {
			return slot
		}
	}
}

// indexText brings byText up to date.
func (m *Model) indexText() {
	x, end := &m.index, m.vacancy
	if x.reserve(m.ids); x.entered == 0 {
		clear(x.byText[:])
		x.entered, end = 1, m.ids
	}
	for id := x.entered; id < end; id++ {
		if w := &m.words[id]; w.live() {
			// Another encoder may spell one word many times. The lowest id stands for all.
			if slot := m.slot(w.key(), w.length, w.flags&flagLeads); *slot-1 >= uint16(id) {
				*slot = uint16(id)
			}
		}
	}
	x.entered = m.vacancy
}

// rerank rebuilds rankOf after a change to the whole vocabulary, and drops byText.
func (m *Model) rerank() {
	m.index.entered = 0
	for class, n := range m.ranked {
		for rank, id := range m.ranks[class][:n] {
			m.index.rankOf[id] = uint16(rank)
		}
	}
}
