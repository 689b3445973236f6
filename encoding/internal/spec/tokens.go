package spec

import "slices"

func (m *Model) tokens(payload []byte, n int) []byte {
	m.payload, m.out, m.n, m.width = payload, nil, n, 1<<64-1
	m.read(8)
	for m.more() {
		if m.matched < 8 {
			m.predict(false)
		} else if m.phrase() {
			m.predict(true)
		}
	}
	return m.out
}

func (m *Model) more() bool { return len(m.out) < m.n && !m.corrupt }

// t returns t1, t2 and so on.
func (m *Model) t(back int) int { return int(m.history[(m.head-back+ring)%ring]) }

// last joins the latest ids, t1 lowest.
func (m *Model) last(count int) (ids uint64) {
	for back := range count {
		ids |= uint64(m.t(back+1)) << (16 * back)
	}
	return ids
}

func (m *Model) put(id, surprised int) {
	if w := &m.words[m.t(1)]; w.class >= 3 && len(w.text) < 16 && m.words[id].class >= 3 {
		m.out = append(m.out, ' ')
	}
	m.out = append(m.out, m.words[id].text...)
	m.history[m.head] = uint16(id)
	m.head, m.filled = (m.head+1)%ring, min(m.filled+1, ring)
	m.lately = m.lately>>1 | uint64(surprised)<<63
	if m.head%64 != 0 {
		return
	}
	for i := range 64 {
		m.surprise[(m.head-64+i+ring)%ring], m.surprise[m.head+i] = uint8(m.lately>>i&1), 0
	}
	if size := len(m.phrases); m.load >= uint32(size/4) && size < 65536 {
		m.phrases, m.pairs, m.load = append(m.phrases, m.phrases...), append(m.pairs, m.pairs...), 0
	}
}

func (m *Model) after(id int) int { return int(hash(m.last(1)<<16|uint64(id)) >> 18) }

func (m *Model) phrase() (broke bool) {
	for singles := 32 - m.matched; m.more(); singles-- {
		span := 0
		if singles <= 0 {
			for span < min(256, (m.head-m.pointer+ring)%ring, ring-m.pointer) && m.surprise[m.pointer+span] == 0 {
				span++
			}
			if span < 16 {
				singles = span + 1
			}
		}
		var whole bool
		count := span
		if span >= 16 {
			if whole = m.decide(19776, 19776+length(span), 19776+16*length(m.matched)+length(span)); !whole {
				count = m.uniform(span)
			}
		} else {
			id, s := int(m.history[m.pointer]), int(m.surprise[m.pointer])
			whole = m.decide(m.after(id), 19712+2*length(m.matched)+s, 19744+2*m.words[id].class+s)
			count = one(whole)
		}
		for ; count > 0 && m.more(); count-- {
			m.put(int(m.history[m.pointer]), 0)
			m.pointer, m.matched = (m.pointer+1)%ring, min(m.matched+1, 4096)
		}
		if !whole {
			return m.more()
		}
	}
	return false
}

func (m *Model) predict(refuted bool) {
	h := hash(m.last(2))
	p := &m.pairs[h%uint32(len(m.phrases))/2]
	if p.check != int(h>>16) {
		*p = pair{check: int(h >> 16)}
	}
	continued := int(m.history[m.pointer])
	favourite, runnerUp := continued, p.first
	if m.matched == 0 && p.first != 0 {
		favourite, runnerUp = runnerUp, favourite
	}
	if runnerUp == favourite {
		runnerUp = p.second
	}

	before := &m.words[m.t(1)]
	state := 2*m.matched + int(m.surprise[m.pointer])
	agreement := one(continued == p.first) + 2*one(p.first == 0) + 4*one(favourite == before.next[0])
	id := favourite
	if refuted || !m.decide(m.after(favourite), 16384+128*int(m.lately>>61)+16*agreement+state,
		17408+256*m.words[favourite].class+16*before.class+state) {
		id = m.outcome(favourite, runnerUp)
		m.load++
	}
	if id != p.first {
		p.first, p.second = id, p.first
	}
	m.put(id, one(id != continued))
	m.movePointer(id, continued)
}

func (m *Model) movePointer(id, continued int) {
	if id == continued {
		m.pointer, m.matched = (m.pointer+1)%ring, m.matched+1
	} else {
		if m.matched >= 8 {
			m.anchor = m.pointer
		}
		m.pointer, m.matched = (m.pointer+one(m.matched > 0))%ring, 0
		if m.words[id].class == 1 && m.anchor+64 < m.filled {
			if i := slices.Index(m.history[m.anchor:m.anchor+64], uint16(id)); i >= 0 {
				m.pointer, m.matched = m.anchor+i+1, 1
			}
		}
	}

	h := hash(m.last(4))
	h ^= h >> 16
	entry := &m.phrases[h%uint32(len(m.phrases))]
	if position := int(*entry % ring); m.matched < 3 && *entry>>20 == h>>20 && position != m.head {
		m.pointer, m.matched = position, 4
	}
	*entry = h>>20<<20 | uint32(m.head)
}

func (m *Model) outcome(favourite, runnerUp int) int {
	w := &m.words[m.t(1)]
	place := func(id int) int { return (slices.Index(w.next[:], id) + 7) % 7 }
	shape := 64*w.known + 8*place(favourite) + max(place(runnerUp), 7*one(runnerUp == 0))
	b := 4096 + shape
	a := m.child(b, 1, uint32(16*shape+w.class))
	if m.d[a].uses >= 2 {
		if b = a; w.known == 6 {
			b = m.child(a, 2, uint32(16*m.t(1)+m.words[favourite].class))
		}
	}
	s := m.symbol(a, b)
	var id, p int
	switch {
	case s == 0:
		id, p = runnerUp, place(runnerUp)
	case s < 7:
		id, p = w.next[s-1], s-1
	default:
		id, p = m.ranked(s-7), 6
	}

	if p < 6 {
		copy(w.next[1:p+1], w.next[:])
		w.next[0] = id
	} else if s < 14 || w.known < 6 {
		at := one(w.known > 0)
		copy(w.next[at+1:], w.next[at:])
		w.next[at], w.known = id, min(w.known+1, 6)
	}
	return id
}
