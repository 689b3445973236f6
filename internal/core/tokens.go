package core

import "encoding/binary"

// coder codes one frame's tokens, in either direction.
type coder struct {
	*Model
	rangeCoder
	scanner

	plain   []byte // the frame's text, and Slack more bytes
	at, end int    // the next byte of plain to code, and where the text ends
	spaced  uint32 // 1 if the latest token was of a spaced class
	recent  uint64 // the last four tokens, the latest lowest
	// budget is how many more tokens the frame may hold; empty ones could
	// otherwise go on for ever. Below 0, the frame is corrupt.
	budget int
}

func (m *Model) decode(payload, out []byte, n int) bool {
	var c coder
	c.Model, c.payload, c.plain, c.end = m, payload, out, n
	c.tokens()
	return c.budget >= 0 && c.at == c.end
}

// tokens codes the frame.
func (c *coder) tokens() {
	if !native && probabilities[0] == 0 {
		fillProbabilities()
	}
	c.start()
	c.recent, c.budget = c.latest(), 2*c.end
	c.spaced = c.words[uint16(c.recent)].spaced()
	for c.more() {
		if c.matched < phraseDepth {
			c.predict(false)
		} else if c.followPhrase() {
			c.predict(true)
		}
	}
}

func (c *coder) more() bool { return c.at < c.end && c.budget >= 0 }

// emit passes over a token's text, which a decoder writes.
func (c *coder) emit(w *word) {
	spaced, length := w.spaced(), w.length()
	at := c.at + int(c.spaced&spaced)
	if !c.encodes() {
		c.plain[c.at] = ' '
		text, plain := c.pool[w.offset():], c.plain[at:]
		binary.LittleEndian.PutUint64(plain[8:], binary.LittleEndian.Uint64(text[8:]))
		binary.LittleEndian.PutUint64(plain, binary.LittleEndian.Uint64(text))
		if length > 16 {
			copy(plain, text[:length])
		}
	}
	c.at, c.spaced = at+length, spaced
	c.budget--
}

func oneIf(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
