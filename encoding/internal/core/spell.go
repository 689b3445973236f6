package core

import "encoding/binary"

const guessBits = 14

// spell codes the text of a new word, and adds it to the vocabulary.
func (m *Model) spell(class uint32) uint16 {
	var text [maxLength]byte
	var length uint32
	if class >= classNumber {
		length = m.spellRaw(&text, class)
	} else {
		length = m.spellLetters(&text, class)
	}
	id := m.add(&text, length, class)
	if m.encodes() {
		m.indexWord(id)
	}
	return id
}

// terminator is a byte that no word of the class holds.
func terminator(class uint32) uint32 {
	if class <= classMarkup {
		return '0'
	}
	return ' '
}

// spellLetters codes bytes and then a terminator. Each is either the byte that
// last followed the same context, or goes as two halves.
func (m *Model) spellLetters(text *[maxLength]byte, class uint32) uint32 {
	end := terminator(class)
	past := class + 1 // the bytes so far, the latest lowest
	guessFrom := uint32(1)
	if before := &m.words[uint16(m.recent)]; before.length == maxLength {
		past, guessFrom = binary.BigEndian.Uint32(before.text[maxLength-4:]), 0
	}
	for i := range uint32(maxLength) {
		b := end
		if m.encodes() && i < m.length {
			b = uint32(m.text[i])
		}
		// A guess is a check of the last four bytes, 2 bits of trust, and a byte.
		h := hash(uint64(past | 0x20202020))
		slot := &m.guesses[h>>(32-guessBits)]
		guess, check := uint32(*slot), h&0xFC00|0x8000
		known := guess&0xFC00 == check && i >= guessFrom
		trust := guess >> 8 & 3
		if known && m.decide(b == guess&0xFF, decision{&m.weights[weightGuessHash+(past&31<<5|guess&31)],
			&m.weights[weightGuess+class<<6+trust<<4+i], &m.weights[weightGuessed+guess&0xFF]}) {
			b = guess & 0xFF
			*slot += uint16(oneIf(trust < 3) << 8)
		} else {
			place := oneIf(i >= 4)
			if class == classWide {
				place = i + 2
			}
			context := place<<8 | past&0xFF
			high := m.half(b>>4, class, 16, context)
			b = high<<4 | m.half(b&15, class, high, context)
			if *slot = uint16(check | b); known && trust > 0 {
				*slot = uint16(guess &^ 0x300)
			}
		}
		if b == end {
			return i
		}
		text[i] = byte(b)
		if past&0xE0 == 0xC0 && b&0xC0 == 0x80 {
			past = past&^0xFF | past&1<<6 | b&0x3F // two bytes of UTF-8 count as one
		} else {
			past = past<<8 | b
		}
	}
	return maxLength
}

// half codes the low half of a byte after its high half or, if that is 16, the high half.
func (m *Model) half(s, class, high, context uint32) uint32 {
	parent := &m.cdfs[cdfLetter+class*17+high]
	d := m.child(parent, contextLetter, context<<5|high)
	if d.uses() >= 16 {
		parent = d
	}
	return symbol(m, d, parent, s)
}
