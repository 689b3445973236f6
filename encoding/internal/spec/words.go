package spec

import (
	"encoding/binary"
	"slices"
)

func first(level int) int { return 2<<level - 2 }

func (m *Model) ranked(class int) int {
	d := 4608 + 9*class + m.words[m.t(1)].class
	level := m.symbol(d, d)
	switch {
	case level == 15 && class >= 7:
		return m.add(class, m.raw(class))
	case level == 15:
		return m.add(class, m.letters(class))
	}
	count := len(m.ranks[class]) - first(level)
	if count <= 0 {
		m.corrupt = true
		return 0
	}
	if level < 14 {
		count = min(count, 2<<level)
	}
	rank := first(level) + m.uniform(count)
	id := m.ranks[class][rank]
	m.promote(class, rank, max(level-4, 0))
	return id
}

func (m *Model) promote(class, rank, to int) {
	ranks := m.ranks[class]
	for k := to; k < 14 && first(k+1) <= rank; k++ {
		m.turns[class][k]++
		other := first(k) + int(m.turns[class][k]%(2<<k))
		ranks[rank], ranks[other] = ranks[other], ranks[rank]
	}
}

func (m *Model) add(class int, text []byte) int {
	for m.free++; m.free < 65536 && m.words[m.free].live; {
		m.free++
	}
	if m.free == 65536 {
		m.forget()
		return m.add(class, text)
	}
	m.words[m.free] = word{text: text, class: class, live: true}
	m.ranks[class] = append(m.ranks[class], m.free)
	m.promote(class, len(m.ranks[class])-1, 5)
	return m.free
}

func (m *Model) forget() {
	seen := map[int]bool{}
	for back := 1; back <= m.filled && len(seen) < 49152; back++ {
		seen[m.t(back)] = true
	}
	for class := range m.ranks {
		m.ranks[class] = slices.DeleteFunc(m.ranks[class], func(id int) bool {
			if !seen[id] {
				m.words[id] = word{}
			}
			return !seen[id]
		})
	}
	m.free = 0
}

func (m *Model) letters(class int) (text []byte) {
	end := int(' ')
	if class <= 1 {
		end = '0'
	}
	past, before := uint32(class+1), m.words[m.t(1)].text
	long := len(before) == 16
	if long {
		past = binary.BigEndian.Uint32(before[12:])
	}
	for i := range 16 {
		h := hash(uint64(past | 0x20202020))
		g, check := m.guesses[h>>18], int(h&0x7C00|0x8000)
		known, trust := g&0xFC00 == check && (i > 0 || long), g>>8&3
		b := g % 256
		if known && m.decide(20736+32*int(past%32)+g%32, 20032+64*class+16*trust+i, 20480+g%256) {
			m.guesses[h>>18] += 256 * one(trust < 3)
		} else {
			context := 256*max(one(i >= 4), one(class == 2)*(i+2)) + int(past%256)
			high := m.half(class, 16, context)
			b = 16*high + m.half(class, high, context)
			if m.guesses[h>>18] = check | b; known && trust > 0 {
				m.guesses[h>>18] = g & 0xFCFF
			}
		}
		if b == end {
			break
		}
		text = append(text, byte(b))
		if past&0xE0 == 0xC0 && b&0xC0 == 0x80 {
			past = past - past%256 + 64*(past%2) + uint32(b%64)
		} else {
			past = past<<8 | uint32(b)
		}
	}
	return text
}

func (m *Model) half(class, high, context int) int {
	parent := 4696 + 17*class + high
	d := m.child(parent, 3, uint32(32*context+high))
	if m.d[d].uses < 16 {
		return m.symbol(d, parent)
	}
	return m.symbol(d, d)
}

func (m *Model) raw(class int) (text []byte) {
	const digits, lower, upper = "0123456789", "abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	alphabet := 0
	if class != 7 {
		alphabet = min(m.symbol(4695, 4695), 5)
	}
	characters := []string{digits, digits + lower[:6], digits + upper[:6], digits + lower, digits + upper, digits + lower + upper}[alphabet]
	d := 4689 + alphabet
	for range 1 + m.symbol(d, m.child(d, 4, hash(m.last(2))<<3|uint32(alphabet))) {
		text = append(text, characters[m.uniform(len(characters))])
	}
	return text
}
