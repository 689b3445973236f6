package core

import "math/bits"

// Deep in a phrase only the pointer is consulted, and nothing but the history
// learns. Deeper still, tokens go many at a time. A phrase tends to break where
// it broke before, so such a run spans up to the next token that was a surprise.
const (
	phraseDepth = 8
	runDepth    = 32
	minSpan     = 16
	maxSpan     = 256
	maxMatched  = 1 << 12
)

// followPhrase codes tokens while they continue the phrase. It reports whether
// one did not, as against the frame having ended.
func (c *coder) followPhrase() bool {
	m := c.Model
	// singles counts the tokens that go one by one before a run is considered again.
	for singles := runDepth - int32(m.matched); c.at < c.end; singles-- {
		if singles <= 0 {
			span := m.span()
			if span >= minSpan {
				if !c.run(span) {
					return c.at < c.end
				}
				continue
			}
			singles = int32(span) + 1
		}
		id := m.history[m.pointer]
		w := &m.words[id]
		hit := c.encodes() && (c.comesNext(w) || id != 0 && c.scan() == id)
		surprise := m.surprise(m.pointer)
		if !c.decide(hit, m.tokenWeight(c.recent, id),
			&m.weights[weightDepth+uint32(bits.Len32(m.matched|1))<<1+surprise], &m.weights[weightPhrase+uint32(w.class)<<1+surprise]) {
			return true
		}
		c.emit(w)
		c.record(id, 0)
		if m.head%blockSize == 0 {
			c.endBlock()
		}
		m.pointer, m.matched = (m.pointer+1)%maxHistory, min(m.matched+1, maxMatched)
	}
	return false
}

// span returns how many tokens from the pointer on may go as one run.
func (m *Model) span() uint32 {
	limit := min(maxSpan, (m.head-m.pointer)%maxHistory, maxHistory-m.pointer)
	n := uint32(0)
	for n < limit {
		at := m.pointer + n
		if flags := m.surprises[at/blockSize] >> (at % blockSize); flags != 0 {
			n += uint32(bits.TrailingZeros64(flags))
			break
		}
		n += blockSize - at%blockSize
	}
	return min(n, limit)
}

// run codes how much of a span repeats, and reports whether all of it does.
// The end of the frame may cut a whole span short.
func (c *coder) run(span uint32) bool {
	count := span
	if c.encodes() {
		count = c.repeats(span)
	}
	size, depth := uint32(bits.Len32(span)), uint32(bits.Len32(c.matched))
	whole := c.decide(count == span, &c.weights[weightRun], &c.weights[weightRun+size], &c.weights[weightRun+depth<<4+size])
	if !whole {
		count = c.uniform(count, span)
	}
	m := c.Model
	from := m.pointer
	at := from
	for ; at < from+count && c.at < c.end; at++ {
		id := m.history[at]
		c.emit(&m.words[id])
		c.record(id, 0)
		if m.head%blockSize == 0 {
			c.endBlock()
		}
	}
	m.pointer, m.matched = at%maxHistory, min(m.matched+at-from, maxMatched)
	return whole
}
