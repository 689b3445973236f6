package core

// valid reports whether a snapshot's registers are within their limits.
func (r *registers) valid() bool {
	for _, n := range r.ranked {
		if n >= maxWords {
			return false
		}
	}
	return 4 <= r.filled && r.filled <= maxHistory && (r.head == r.filled || r.filled == maxHistory) && r.head < maxHistory &&
		r.pointer < r.filled && r.anchor < r.filled && r.matched <= maxMatched &&
		minTableBits <= r.tableBits && r.tableBits <= maxTableBits &&
		1 <= r.vacancy && r.vacancy <= r.ids && r.ids <= maxWords && r.pooled <= maxPool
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
	for _, id := range m.history[:m.filled] {
		highest = max(highest, id)
	}
	for _, p := range m.pairs[:1<<m.tableBits/2] {
		highest = max(highest, p.first, p.second)
	}
	for i := range m.words[:m.ids] {
		for place := range uint32(successors) {
			highest = max(highest, m.words[i].successor(place))
		}
	}
	var furthest uint32
	for _, phrase := range m.phrases[:1<<m.tableBits] {
		furthest = max(furthest, phrase&positionMask)
	}
	return uint32(highest) < m.ids && furthest <= m.filled && m.validVocabulary()
}

func (d *cdf) valid() bool {
	var below uint64
	for i := 1; i < 16; i++ {
		lane := d[i/4] >> (i % 4 * 16) & lane0
		if lane < below {
			return false
		}
		below = lane
	}
	return below <= cdfTop
}

// validVocabulary checks that the pool and the ranks each hold every word once.
func (m *Model) validVocabulary() bool {
	live := 0
	for id := range m.words[:m.ids] {
		w := &m.words[id]
		switch {
		case w.offset() == 0 && w.length() == 0 && w.class() == 0 && (id == 0 || id >= int(m.vacancy)):
		case w.offset() == 0 || id == 0 || w.class() >= classes:
			return false
		default:
			live++
		}
	}

	pooled, at := 0, 0
	for ; at+idSize <= int(m.pooled); pooled++ {
		id := uint32(m.pool[at]) | uint32(m.pool[at+1])<<8
		if at += idSize; id >= m.ids || m.words[id].offset() != at {
			return false
		}
		at += m.words[id].length()
	}

	var seen [maxWords / 64]uint64
	ranked := 0
	for class, n := range m.ranked {
		for _, id := range m.ranks[class][:n] {
			if uint32(id) >= m.ids || m.words[id].offset() == 0 || int(m.words[id].class()) != class || seen[id/64]>>(id%64)&1 != 0 {
				return false
			}
			seen[id/64] |= 1 << (id % 64)
			ranked++
		}
	}
	return at == int(m.pooled) && pooled == live && ranked == live
}
