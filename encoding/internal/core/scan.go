package core

import "encoding/binary"

// How text is cut into tokens is the encoder's choice: the format says only how
// tokens join up again.

// scanner is the encoder's view of the next token.
type scanner struct {
	charset charset
	// These three are set only if the token is a new word.
	text          [maxLength]byte
	length, class uint32
}

// Kinds of byte, as bits that can be gathered over a token.
const (
	byteSeparator = 1 << iota
	byteMarkup
	byteLower
	byteUpper
	byteDigit
	byteHigh

	byteAlphanumeric = byteLower | byteUpper | byteDigit
)

var (
	byteKinds [256]uint8
	// textMasks keep the first n bytes of a key.
	textMasks [2 * maxLength]key
	// enders says, by a word's class, which kinds of byte surely start another token.
	enders [16]uint8
)

func fillScanTables() {
	for b := range uint(len(byteKinds)) {
		kind := uint8(byteSeparator)
		switch {
		case b >= 0x80:
			kind = byteHigh
		case b-'a' < 26:
			kind = byteLower
		case b-'A' < 26:
			kind = byteUpper
		case b-'0' < 10:
			kind = byteDigit
		case b == '<' || b == '>' || b == '"' || b == '\n':
			kind |= byteMarkup
		}
		byteKinds[b] = kind
	}
	var mask key
	for n := range textMasks {
		textMasks[n], enders[n%16] = mask, byteSeparator
		mask = key{mask.low<<8 | 0xFF, mask.high<<8 | mask.low>>56}
	}
	enders[classSeparator], enders[classMarkup], enders[classWide] = byteAlphanumeric|byteHigh, byteAlphanumeric|byteHigh, 0xFF
}

// keyAt returns n bytes of the frame.
func (m *Model) keyAt(at uint32, n uint8) key {
	text, mask := (*[maxLength]byte)(m.plain[at:]), &textMasks[n%(2*maxLength)]
	return key{binary.LittleEndian.Uint64(text[:]) & mask.low, binary.LittleEndian.Uint64(text[8:]) & mask.high}
}

// wide returns the length of the character at a high byte if it is a token by
// itself, and 0 if it is part of a word.
func (m *Model) wide(at uint32) uint32 {
	b, n := m.plain[at], uint32(4)
	switch {
	case m.charset == doubleByte:
		n = 2
	case m.charset == singleByte || b < 0xE0:
		return 0
	case b < 0xF0:
		n = 3
	}
	for i := uint32(1); i < n; i++ {
		if at+i == m.end || m.plain[at+i] < '@' {
			return i
		}
	}
	return n
}

// startsWord reports whether a token of a spaced class starts at a position.
func (m *Model) startsWord(at uint32) bool {
	kind := byteKinds[m.plain[at]]
	return at < m.end && (kind&byteAlphanumeric != 0 || kind == byteHigh && m.wide(at) == 0)
}

// scan finds the next token, and returns its id or 0 if it is new.
func (m *Model) scan() uint16 {
	from := m.at
	if m.spaced != 0 && m.plain[from] == ' ' && m.startsWord(from+1) {
		from++
	}
	text := m.plain[from:min(m.end, from+maxLength)]
	n, kinds, leads := 1, byteKinds[text[0]], uint8(0)
	switch {
	case kinds&byteSeparator != 0:
		for ; n < len(text) && byteKinds[text[n]]&byteSeparator != 0; n++ {
			kinds |= byteKinds[text[n]]
		}
	case kinds == byteHigh && m.wide(from) != 0:
		n = int(m.wide(from))
	case m.spaced != 0 && from == m.at:
		n, kinds = 0, byteSeparator // an empty separator keeps a space from being implied
	default:
		for ; n < len(text); n++ {
			kind := byteKinds[text[n]]
			if kind&byteAlphanumeric == 0 && (kind != byteHigh || m.wide(from+uint32(n)) != 0) {
				break
			}
			kinds |= kind
		}
		leads = flagLeads
	}
	k := m.keyAt(from, uint8(n))
	id := *m.slot(k, uint8(n), leads)
	if id == 0 {
		m.text = [maxLength]byte(m.plain[from:])
		switch m.length = uint32(n); {
		case leads != 0:
			m.class = wordClass(text[:n], kinds, &m.words[uint16(m.recent)])
		case kinds == byteHigh:
			m.class = classWide
		default:
			m.class = classSeparator + oneIf(kinds&byteMarkup != 0)
		}
	}
	return id
}

// comesNext is a shortcut past scan for a predicted word. It may say no wrongly.
func (m *Model) comesNext(w *word) bool {
	gap := m.spaced & uint32(w.flags)
	first, to := m.plain[uint16(m.at)], m.at+gap+uint32(w.length)
	k, text := m.keyAt(uint32(uint16(m.at))+gap&1, w.length), w.key()
	// A space after a word is most often an implied one, so it must be that or start a longer separator.
	space := oneIf(first == ' ') & m.spaced
	return k.low^text.low|(k.high^text.high)|uint64(gap&^space) == 0 && to < m.end && to > m.at+space &&
		(byteKinds[m.plain[uint16(to)]]&enders[w.class%16] != 0 || w.length == maxLength)
}

// repeats counts the tokens from the pointer on that come next, up to span. If
// they reach the end of the frame, that counts as all.
func (m *Model) repeats(span uint32) uint32 {
	at, spaced, words := m.at, m.spaced, m.words[:]
	last := &words[0]
	for n, id := range m.history[m.pointer:][:span] {
		w := &words[id]
		gap := spaced & uint32(w.flags) & 1
		to := at + gap + uint32(w.length)
		if m.keyAt(at+gap, w.length) != w.key() || uint32(m.plain[at]^' ')&-gap != 0 || to > m.end || to == at && (spaced == 0 || !w.live()) {
			span = uint32(n)
			break
		}
		if to == m.end {
			return span
		}
		at, spaced, last = to, w.trails(), w
	}
	// The last token may be only the start of one.
	if span > 0 && last.length < maxLength && byteKinds[m.plain[at]]&enders[last.class%16] == 0 && (spaced == 0 || m.startsWord(at)) {
		span--
	}
	return span
}
