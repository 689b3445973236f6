package core

const (
	guessBits = 14

	lengthSteps  = 4 // a raw word's length goes as up to this many symbols
	maxRawLength = 15 * lengthSteps
)

// Alphabets of words that are spelled without a model.
const (
	alphabetDigits = iota
	alphabetHex
	alphabetUpperHex
	alphabetLower
	alphabetUpper
	alphabetBoth
	alphabets
)

// spell codes the text of a new word, and adds it to the vocabulary.
func (c *coder) spell(class uint32) uint16 {
	text := c.nextText()
	length := 0
	if c.encodes() {
		length = copy(text, c.token())
	}
	if class >= classNumber {
		length = c.spellRaw(text, length, class)

	} else {
		length = c.spellLetters(text, length, class)

	}
	return c.add(class, length)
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
func (c *coder) spellLetters(text []byte, length int, class uint32) int {
	m := c.Model
	end := terminator(class)
	past := class + 1 // the bytes so far, the latest lowest
	for i := range text {
		b := end
		if c.encodes() && i < length {
			b = uint32(text[i])
		}
		// A guess is a check of the last four bytes, 2 bits of trust, and a byte.
		h := hash(uint64(past | 0x20202020))
		slot := &m.guesses[h>>(32-guessBits)]
		guess, check := uint32(*slot), h&0xFC00|0x8000
		known := guess&0xFC00 == check && i >= 2
		trust := guess >> 8 & 3
		if known && c.decide(b == guess&0xFF, weightGuess+class<<6+trust<<4+uint32(min(i, 15)), weightGuessed+guess&0xFF) {
			b = guess & 0xFF
			*slot += uint16(oneIf(trust < 3) << 8)
		} else {
			place := oneIf(i >= 4)
			if class == classWide {
				place = uint32(i) + 2
			}
			context := place<<8 | past&0xFF
			high := c.half(b>>4, class, 16, context)
			b = high<<4 | c.half(b&15, class, high, context)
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
func (c *coder) half(s, class, high, context uint32) uint32 {
	parent := &c.cdfs[cdfLetter+class*17+high]
	d := c.child(parent, contextLetter, uint64(context<<5|high))
	if d.uses() >= 16 {
		parent = nil
	}
	return c.symbol(s, d, parent)
}

// spellRaw codes an alphabet, a length, and characters that are all equally
// likely. So the cost of an id or a secret says nothing about its characters,
// and nothing about them is learned.
func (c *coder) spellRaw(text []byte, length int, class uint32) int {
	alphabet := uint32(alphabetDigits)
	if class == classRandom {
		if c.encodes() {
			alphabet = alphabetOf(text[:length])
		}
		alphabet = min(c.symbol(alphabet, &c.cdfs[cdfAlphabet], nil), alphabetBoth)
	}
	n := 0
	for step := uint32(0); step < lengthSteps; step++ {
		a := &c.cdfs[cdfLength+alphabet*lengthSteps+step]
		part := c.symbol(uint32(min(length-n, 15)), a, c.child(a, contextLength, c.recent&0xFFFFFFFF<<5|uint64(alphabet*lengthSteps+step)))
		if n += int(part); part < 15 {
			break
		}
	}
	size, letters := uint32(10), uint32('a')
	switch alphabet {
	case alphabetHex, alphabetUpperHex:
		size = 16
	case alphabetLower, alphabetUpper:
		size = 36
	case alphabetBoth:
		size = 62
	}
	if alphabet == alphabetUpperHex || alphabet == alphabetUpper {
		letters = 'A'
	}
	for i := range text[:n] {
		var v uint32
		if c.encodes() {
			v = digitValue(text[i], alphabet)
		}
		switch v = c.uniform(v, size); {
		case v < 10:
			v += '0'
		case v < 36:
			v += letters - 10
		default:
			v += 'A' - 36
		}
		text[i] = byte(v)
	}
	return n
}

// alphabetOf returns the smallest alphabet that holds some letters and digits.
func alphabetOf(text []byte) uint32 {
	var lower, upper byte // the highest letter of each case
	for _, b := range text {
		if b >= 'a' {
			lower = max(lower, b)
		} else if b >= 'A' {
			upper = max(upper, b)
		}
	}
	switch {
	case lower != 0 && upper != 0:
		return alphabetBoth
	case lower > 'f':
		return alphabetLower
	case upper > 'F':
		return alphabetUpper
	case upper != 0:
		return alphabetUpperHex
	}
	return alphabetHex
}

func digitValue(b byte, alphabet uint32) uint32 {
	switch {
	case b <= '9':
		return uint32(b - '0')
	case b < 'a' && alphabet == alphabetBoth:
		return uint32(b-'A') + 36
	}
	return uint32(b|0x20-'a') + 10
}
