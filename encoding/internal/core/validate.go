package core

// valid reports whether a snapshot's registers are within their limits.
func (r *registers) valid() bool {
	for _, n := range r.ranked {
		if n >= maxWords {
			return false
		}
	}
	filled := max(r.head, r.wrapped)
	return (r.wrapped == 0 && r.head >= 4 || r.wrapped == maxHistory) && r.head < maxHistory &&
		r.pointer < filled && r.anchor < filled && r.matched <= maxMatched &&
		minTable-1 <= r.tableMask && r.tableMask < maxTable && r.tableMask&(r.tableMask+1) == 0 &&
		1 <= r.vacancy && r.vacancy <= r.ids && r.ids <= maxWords
}

// valid reports whether a loaded model keeps every invariant that coding relies
// on, so that not even a forged snapshot can lead to a panic or to wrong output.
func (m *Model) valid() bool {
	for i := range m.cdfs {
		if !m.cdfs[i].valid() {
			return false
		}
	}
	var highest uint16
	for _, id := range m.history[:m.filled()] {
		highest = max(highest, id)
	}
	for _, p := range m.pairs[:m.tableMask/2+1] {
		highest = max(highest, p.first, p.second)
	}
	for i := range m.words[:m.ids] {
		for place := range uint32(successors) {
			highest = max(highest, m.words[i].successor(place))
		}
	}
	var furthest uint32
	for _, phrase := range m.phrases[:m.tableMask+1] {
		furthest = max(furthest, phrase%maxHistory)
	}
	return uint32(highest) < m.ids && furthest <= m.filled() && m.validVocabulary()
}

func (d *cdf) valid() bool {
	var below uint64
	for i := uint64(1); i < 16; i++ {
		lane := d.lane(i)
		if lane < below {
			return false
		}
		below = lane
	}
	return below <= cdfTop && d.uses() < usesMask
}

// validVocabulary checks each word, and that the ranks hold every live word once.
func (m *Model) validVocabulary() bool {
	live := 0
	for id := range m.words[:m.ids] {
		w := &m.words[id]
		if !w.valid() || w.live() && id == 0 || !w.live() && 0 < id && id < int(m.vacancy) {
			return false
		}
		live += int(oneIf(w.live()))
	}
	var seen [maxWords / 64]uint64
	for class, n := range m.ranked {
		for _, id := range m.ranks[class][:n] {
			if uint32(id) >= m.ids || !m.words[id].live() || int(m.words[id].class) != class || seen[id/64]>>(id%64)&1 != 0 {
				return false
			}
			seen[id/64] |= 1 << (id % 64)
			live--
		}
	}
	return live == 0
}

func (w *word) valid() bool {
	if w.known > successors || w.length > maxLength || w.class >= classes {
		return false
	}
	var text [maxLength]byte
	copy(text[:], w.text[:w.length])
	if !w.live() {
		return w.length == 0 && w.class == 0 && text == w.text
	}
	return w.flags == wordFlags(uint32(w.class), uint32(w.length)) && text == w.text
}
