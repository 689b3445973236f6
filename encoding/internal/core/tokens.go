package core

// Text is room for the plain bytes of one frame.
type Text [MaxPlain + slack]byte

// slack is how many bytes past a frame's text the coder may touch, so that
// words can be read and written whole.
const slack = 2 * maxLength

// coder codes one frame's tokens, in either direction.
type coder struct {
	*Model
	rangeCoder
	scanner

	plain  *Text
	at     uint32 // the next byte of plain to code
	end    uint32 // where the text ends; set to 0 if the frame proves corrupt
	spaced uint32 // 1 if the latest token offers an implied space
	recent uint64 // the last four tokens, the latest lowest
	warmed uint32 // never read
	budget int32  // blocks of history that the frame may still finish
}

func (m *Model) decode(payload []byte, out *Text, n uint32) bool {
	var c coder
	c.Model, c.payload, c.plain, c.end = m, payload, out, n
	c.tokens()
	return c.at == n && c.end == n
}

// tokens codes the frame.
func (c *coder) tokens() {
	c.start()
	c.recent = c.latest()
	c.spaced = c.words[uint16(c.recent)].trails()
	// Empty tokens could go on for ever, so a frame has at most two tokens a byte.
	c.budget = int32(2*c.end/blockSize + 1)
	for c.at < c.end {
		if c.matched < phraseDepth {
			c.predict(false)
		} else if c.followPhrase() {
			c.predict(true)
		}
	}
}

// emit passes over a token's text, which a decoder writes.
func (c *coder) emit(w *word) {
	at := c.at + c.spaced&uint32(w.flags)
	if !canEncode || !c.encoding {
		c.plain[uint16(c.at)] = ' '
		*(*[maxLength]byte)(c.plain[at:]) = w.text
	}
	c.at, c.spaced = at+uint32(w.length), uint32(w.flags>>1)&1
}

func oneIf(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}

// FillTables computes the package's tables. A freestanding program, in which
// init does not run, calls it before anything else.
func FillTables() {
	fillProbabilities()
	fillLessons()
	fillCRCTable()
	if canEncode {
		fillScanTables()
	}
}

func init() { FillTables() }
