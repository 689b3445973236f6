package core

import "math/bits"

// Deep in a phrase only the pointer is consulted, and nothing but the history
// learns. Deeper still, tokens go many at a time. A phrase tends to break where
// it broke before, so such a run spans up to the next token that was a surprise.
const (
	phraseDepth = 16
	runDepth    = 64
	minSpan     = 16
	maxSpan     = 256
)

// followPhrase codes tokens while they continue the phrase. It reports whether
// one did not, as against the frame having ended.
func (c *coder) followPhrase() bool {
	m := c.Model
	for c.more() {
		if m.matched >= runDepth {
			if span := m.span(); span >= minSpan {
				if !c.run(span) {
					return c.more()
				}
				continue
			}
		}
		id := m.history[m.pointer]
		w := &m.words[id]
		hit := c.encodes() && (c.comesNext(id) || id != 0 && c.scan() == id)
		w0 := m.tokenWeight(uint16(c.recent), id)
		w1 := &m.weights[weightPhrase+(w.class()<<5|uint32(bits.Len32(m.matched))<<1|m.surprise(m.pointer))&0x1FF]
		p := probability(int32(*w0) + int32(*w1))
		hit = c.bit(hit, p)
		err := int32(oneIf(hit)<<16 - p)
		*w0 += nudge(err, rateToken)
		*w1 += nudge(err, rateClass)
		if !hit {
			return true
		}
		c.repeat(1)
	}
	return false
}

// repeat takes up to count tokens from the pointer, until the frame ends.
func (c *coder) repeat(count uint32) {
	m := c.Model
	for ; count > 0 && c.at < c.end; count-- {
		id := m.history[m.pointer]
		c.emit(&m.words[id])
		m.record(id, 0)
		c.recent = c.recent<<16 | uint64(id)
		m.pointer = (m.pointer + 1) % maxHistory
		m.matched = min(m.matched+1, maxMatched)
	}
	m.hits = 1<<32 - 1
	m.reserveRun()
}

// span returns how many tokens from the pointer on may go as one run.
func (m *Model) span() uint32 {
	limit := min(maxSpan, (m.head-m.pointer)%maxHistory, maxHistory-m.pointer)
	n := uint32(0)
	for n < limit {
		at := m.pointer + n
		if flags := m.surprises[at/64] >> (at % 64); flags != 0 {
			n += uint32(bits.TrailingZeros64(flags))
			break
		}
		n += 64 - at%64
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
	whole := c.decide(count == span, weightRun+size, weightRun+depth<<4+size)
	if !whole {
		count = c.uniform(count, span)
	}
	c.repeat(count)
	return whole
}
