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
func (m *Model) followPhrase() bool {
	// singles counts the tokens that go one by one before a run is considered again.
	for singles := runDepth - int32(m.matched); m.at < m.end; singles-- {
		if singles <= 0 {
			span := m.span()
			if span >= minSpan {
				if !m.run(span) {
					return m.at < m.end
				}
				continue
			}
			singles = int32(span) + 1
		}
		id := m.history[m.pointer]
		hit := m.encodes() && (m.comesNext(&m.words[id]) || id != 0 && m.scan() == id)
		w, surprise := &m.words[id], m.surprise(m.pointer)
		d := decision{
			m.tokenWeight(id),
			&m.weights[weightDepth+uint(bits.Len32(m.matched|1))*2+uint(surprise)],
			&m.weights[weightPhrase+uint(w.class)*2+uint(surprise)],
		}
		p := d.probability()
		if !m.choose(hit, p) {
			d.learn(-p)
			m.settle()
			return true
		}
		d.learn(certain - p)
		m.emit(w)
		m.record(id, 0)
		m.pointer, m.matched = (m.pointer+1)%maxHistory, min(m.matched+1, maxMatched)
		m.settle()
		if m.head%blockSize == 0 {
			m.endBlock()
		}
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
func (m *Model) run(span uint32) bool {
	count := span
	if m.encodes() {
		count = m.repeats(span)
	}
	size, depth := uint32(bits.Len32(span)), uint32(bits.Len32(m.matched))
	whole := m.decide(count == span, decision{&m.weights[weightRun], &m.weights[weightRun+size], &m.weights[weightRun+depth<<4+size]})
	if !whole {
		count = m.uniform(count, span)
	}
	from := m.pointer
	at := from
	for ; at < from+count && m.at < m.end; at++ {
		id := m.history[at]
		m.emit(&m.words[id])
		m.record(id, 0)
		if m.head%blockSize == 0 {
			m.endBlock()
		}
	}
	m.pointer, m.matched = at%maxHistory, min(m.matched+at-from, maxMatched)
	return whole
}
