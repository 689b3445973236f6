package core

// Text is room for the plain bytes of one frame.
type Text [MaxPlain + slack]byte

// slack is how many bytes past a frame's text the coder may touch, so that
// words can be read and written whole.
const slack = 2 * maxLength

// coder is what a model needs only while it codes a frame, in either direction.
// It lies within the model so that one pointer reaches everything.
type coder struct {
	rangeCoder
	scanner

	plain  *Text
	at     uint32 // the next byte of plain to code
	end    uint32 // where the text ends; set to 0 if the frame proves corrupt
	spaced uint32 // 1 if the latest token offers an implied space
	recent uint64 // the last four tokens, the latest lowest
	budget int32  // blocks of history that the frame may still finish
}

func (m *Model) decode(payload []byte, out *Text, n uint32) bool {
	m.coder, m.index.current = coder{}, false
	m.payload, m.plain, m.end = payload, out, n
	m.tokens()
	m.payload, m.plain = nil, nil // the buffers are only lent
	return m.at == n && m.end == n
}

// encode returns the payload's length, which exceeds room if it did not fit.
func (m *Model) encode(room []byte, text *Text, n uint32) int {
	m.coder = coder{}
	m.payload, m.plain, m.end, m.encoding, m.charset = room, text, n, true, guessCharset(text[:n])
	if !m.index.current {
		m.reindex()
	}
	m.tokens()
	size := m.finish()
	m.payload, m.plain = nil, nil
	return size
}

// tokens codes the frame.
func (m *Model) tokens() {
	m.start()
	m.recent = m.latest()
	m.spaced = m.words[uint16(m.recent)].trails()
	// Empty tokens could go on for ever, so a frame has at most two tokens a byte.
	m.budget = int32(2*m.end/blockSize + 1)
	m.tokenLoop()
}

func (m *Model) tokenLoopPortable() {
	for m.at < m.end {
		if m.matched < phraseDepth {
			m.predict(false)
		} else if m.followPhrase() {
			m.predict(true)
		}
	}
}

// emit passes over a token's text, which a decoder writes.
func (m *Model) emit(w *word) {
	at := uint(uint16(m.at)) + uint(m.spaced&uint32(w.flags)&1)
	if !canEncode || !m.encoding {
		m.plain[uint16(m.at)] = ' '
		*(*[maxLength]byte)(m.plain[at : at+maxLength]) = w.text
	}
	m.at, m.spaced = uint32(at)+uint32(w.length), uint32(w.flags>>1&1)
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
