package core

import "encoding/binary"

// How text is cut into tokens is the encoder's choice: the format says only how
// tokens join up again.

// scanner is the encoder's view of the next token.
type scanner struct {
	charset  charset
	from, to int    // its text in the frame
	class    uint32 // valid only if it is a new word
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

var byteKinds = func() (kinds [256]uint8) {
	for b := range kinds {
		switch {
		case b >= 0x80:
			kinds[b] = byteHigh
		case 'a' <= b && b <= 'z':
			kinds[b] = byteLower
		case 'A' <= b && b <= 'Z':
			kinds[b] = byteUpper
		case '0' <= b && b <= '9':
			kinds[b] = byteDigit
		case b == '<' || b == '>' || b == '"' || b == '\n':
			kinds[b] = byteSeparator | byteMarkup
		default:
			kinds[b] = byteSeparator
		}
	}
	return kinds
}()

func (c *coder) token() []byte { return c.plain[c.from:c.to] }

// wide returns the length of the character at a high byte if it is a token by
// itself, and 0 if it is part of a word.
func (c *coder) wide(at int) int {
	b, n := c.plain[at], 0
	switch {
	case c.charset == doubleByte:
		n = 2
	case c.charset == singleByte || b < 0xE0:
		return 0
	case b < 0xF0:
		n = 3
	default:
		n = 4
	}
	for i := 1; i < n; i++ {
		if at+i == c.end || c.plain[at+i] < '@' {
			return i
		}
	}
	return n
}

// startsWord reports whether a token of a spaced class starts at a position.
func (c *coder) startsWord(at int) bool {
	if at >= c.end {
		return false
	}
	kind := byteKinds[c.plain[at]]
	return kind&byteAlphanumeric != 0 || kind == byteHigh && c.wide(at) == 0
}

// scan finds the next token, and returns its id or 0 if it is new.
func (c *coder) scan() uint16 {
	text := c.plain[:c.end]
	from := c.at
	if c.spaced != 0 {
		if text[from] == ' ' {
			from += int(oneIf(c.startsWord(from + 1)))
		} else if c.startsWord(from) {
			// An empty separator keeps a space from being implied.
			c.from, c.to, c.class = from, from, classSeparator
			return c.find(c.plain[from:], 0, 0)
		}
	}
	to, limit := from, min(len(text), from+maxRawLength)
	var kinds uint8
	spaced := uint32(0)
	switch kind := byteKinds[text[from]]; {
	case kind&byteSeparator != 0:
		for ; to < limit && byteKinds[text[to]]&byteSeparator != 0; to++ {
			kinds |= byteKinds[text[to]]
		}
		c.class = classSeparator + oneIf(kinds&byteMarkup != 0)
	case kind == byteHigh && c.wide(from) != 0:
		to += c.wide(from)
		c.class = classWide
	default:
		for ; to < limit; to++ {
			kind := byteKinds[text[to]]
			if kind&byteAlphanumeric == 0 && (kind != byteHigh || c.wide(to) != 0) {
				break
			}
			kinds |= kind
		}
		spaced = 1
	}
	c.from, c.to = from, to
	id := c.find(c.plain[from:], to-from, spaced)
	if id == 0 && spaced != 0 {
		c.class = wordClass(c.token(), kinds)
	}
	return id
}

func wordClass(text []byte, kinds uint8) uint32 {
	switch {
	case kinds&byteHigh != 0:
		return classForeign
	case kinds == byteLower:
		return classLower
	case kinds == byteDigit:
		return classNumber
	case kinds&byteDigit != 0:
		return classRandom
	case kinds == byteUpper && len(text) > 1:
		return classLetters
	}
	capitals := 0
	for _, b := range text[1:] {
		capitals += int(oneIf(b < 'a'))
	}
	switch {
	case capitals == 0:
		return classCapital
	case len(text) >= 6 && capitals*3 >= len(text) && capitals*4 <= len(text)*3:
		return classRandom
	}
	return classLetters
}

// holds reports whether the frame holds a word's text at a position, after the
// space that it would imply there, and returns where the text ends.
func (c *coder) holds(w *word, at int, spaced uint32) (int, bool) {
	gap := spaced & w.spaced()
	from := at + int(gap)
	to := from + w.length()
	return to, to <= c.end && uint32(c.plain[at]^' ')&-gap == 0 && equal(c.plain[from:], c.pool[w.offset():], w.length())
}

// equal compares the first n bytes of a and b, which have at least 8 more.
func equal(a, b []byte, n int) bool {
	for ; n > 8; n -= 8 {
		if binary.LittleEndian.Uint64(a) != binary.LittleEndian.Uint64(b) {
			return false
		}
		a, b = a[8:], b[8:]
	}
	return (binary.LittleEndian.Uint64(a)^binary.LittleEndian.Uint64(b))<<(64-8*uint(n)) == 0
}

// endsAt reports whether a token like w surely ends before a position.
func (c *coder) endsAt(w *word, at int) bool {
	const wide = 0xFF << (8 * classWide)
	const separators = (byteAlphanumeric | byteHigh) * 0x0101
	const words = byteSeparator * 0x0101010101 << (8 * firstSpaced)
	enders := uint8(uint64(wide|separators|words) >> (8 * min(w.class(), 7)))
	return at == c.end || byteKinds[c.plain[at]]&enders != 0
}

// comesNext is a shortcut past scan for a predicted token. It may say no wrongly.
func (c *coder) comesNext(id uint16) bool {
	w := &c.words[id]
	to, ok := c.holds(w, c.at, c.spaced)
	// A lone space may be an implied one.
	return ok && c.endsAt(w, to) && (to > c.at+1 || to > c.at && c.plain[c.at] != ' ')
}

// repeats counts the tokens from the pointer on that come next, up to span. If
// they reach the end of the frame, that counts as all.
func (c *coder) repeats(span uint32) uint32 {
	at, spaced := c.at, c.spaced
	var last *word
	for n, id := range c.history[c.pointer:][:span] {
		w := &c.words[id]
		to, ok := c.holds(w, at, spaced)
		if !ok || w.offset() == 0 || to == at && last != nil && last.length() == 0 {
			span = uint32(n)
			break
		}
		if to == c.end {
			return span
		}
		at, spaced, last = to, w.spaced(), w
	}
	if last != nil && !c.endsAt(last, at) && (last.spaced() == 0 || c.startsWord(at)) {
		span--
	}
	return span
}
