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

// indexWord enters a word that has just been added.
func (m *Model) indexWord(id uint16) {
	if m.index.current && 2*int(m.ids) <= len(m.index.byText) {
		m.enter(id)
	} else {
		m.reindex()
	}
}

func (m *Model) enter(id uint16) {
	w := &m.words[id]
	// Another encoder may have spelled one word many times. The lowest id stands for all.
	if slot := m.slot(w.key(), w.length, w.flags&flagLeads); *slot-1 >= id {
		*slot = id
	}
}

// reindex builds the index from the vocabulary.
func (m *Model) reindex() {
	m.index.reserve(m.ids)
	clear(m.index.byText[:])
	for class := range m.ranked {
		for rank, id := range m.ranks[class][:m.ranked[class]] {
			m.index.rankOf[id] = uint16(rank)
		}
	}
	for id := range m.ids {
		if m.words[id].live() {
			m.enter(uint16(id))
		}
	}
	m.index.current = true
}
