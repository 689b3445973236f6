package core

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

// spellRaw codes an alphabet, a length, and characters that are all equally
// likely. So the cost of an id or a secret says nothing about its characters,
// and nothing about them is learned.
func (m *Model) spellRaw(text *[maxLength]byte, class uint32) uint32 {
	alphabet := uint32(alphabetDigits)
	if class == classRandom {
		if m.encodes() {
			alphabet = alphabetOf(m.text[:m.length])
		}
		d := &m.cdfs[cdfAlphabet]
		alphabet = min(symbol(m, d, d, alphabet), alphabetBoth)
	}
	d := &m.cdfs[cdfLength+alphabet]
	n := symbol(m, d, m.child(d, contextLength, pairHash(m.recent)<<3|alphabet), m.length-1) + 1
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
		if m.encodes() {
			v = digitValue(m.text[i], alphabet)
		}
		switch v = m.uniform(v, size); {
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
