package core

// pair remembers what followed two tokens.
type pair struct {
	first, second uint16
	mark          uint16 // a check of the two tokens, above 2 bits of trust in first
}

// Outcomes of a token that is not the favourite: the runner-up, one of the
// previous word's successors, or a class.
const (
	outcomeRunnerUp  = 0
	outcomeSuccessor = 1
	outcomeClass     = outcomeSuccessor + successors
)

// How fast the favourite's weights learn.
const (
	rateToken  = 800
	rateShared = 60
	rateClass  = 120
)

// predict codes one token. The favourite is the token at the pointer or, if
// the pointer has lost its phrase, the one that last followed the same two
// tokens. refuted says that the favourite is already known to be wrong.
func (c *coder) predict(refuted bool) {
	m := c.Model
	before := &m.words[uint16(c.recent)]
	h := hash(c.recent & 0xFFFFFFFF)
	entry := &m.pairs[h>>(33-m.tableBits&31)]
	mark := uint16(h)&^3 | 4
	known := *entry
	if known.mark&^3 != mark {
		known = pair{mark: mark}
	}
	continued := m.history[m.pointer]
	favourite, runnerUp := continued, known.first
	if m.matched == 0 && known.first != 0 {
		favourite, runnerUp = known.first, continued
	}

	id, hit := favourite, false
	if c.encodes() {
		if hit = !refuted && c.comesNext(favourite); !hit {
			id = c.scan()
			hit = id == favourite && id != 0 && !refuted
		}
	}
	if !refuted {
		agreement := oneIf(continued == known.first) | oneIf(favourite == uint16(before.near))<<1 |
			oneIf(favourite == known.second)<<2 | oneIf(known.first == 0)<<3
		depth, surprise := m.matched, m.surprise(m.pointer)
		w0 := m.tokenWeight(uint16(c.recent), favourite)
		w1 := &m.weights[weightAgreement+(agreement<<7|depth<<3|uint32(known.mark&3)<<1|surprise)&0x7FF]
		w2 := &m.weights[weightRecent+(agreement<<7|before.trust()<<5|m.hits&31)&0x7FF]
		w3 := &m.weights[weightClass+(m.words[favourite].class()<<7|before.class()<<3|min(depth, 3)<<1|surprise)&0x7FF]
		p := probability(int32(*w0) + int32(*w1) + int32(*w2) + int32(*w3))
		hit = c.bit(hit, p)
		err := int32(oneIf(hit)<<16 - p)
		*w0 += nudge(err, rateToken)
		*w1 += nudge(err, rateShared)
		*w2 += nudge(err, rateShared)
		*w3 += nudge(err, rateClass)
	}
	if !hit {
		if runnerUp == favourite {
			runnerUp = known.second
		}
		id = c.outcome(id, favourite, runnerUp, before)
		before = &m.words[uint16(c.recent)] // a new word may have moved the vocabulary
	}

	c.emit(&m.words[id])
	before.follow(id)
	if id == known.first {
		known.mark += uint16(oneIf(known.mark&3 < 3))
	} else {
		known = pair{id, known.first, mark}
	}
	*entry = known
	m.hits = m.hits<<1 | oneIf(hit)
	c.advance(id, continued)
	if m.load += 1 - oneIf(hit); m.load >= 1<<m.tableBits/2 && m.tableBits < maxTableBits {
		m.doubleTables()
	}
}

func (m *Model) tokenWeight(before, id uint16) *int16 {
	return &m.weights[weightToken+hash(uint64(before)<<16|uint64(id))>>(32-tokenWeightBits)]
}

// outcome codes a token that is not the favourite.
func (c *coder) outcome(id, favourite, runnerUp uint16, before *word) uint16 {
	m := c.Model
	outcome := uint32(outcomeRunnerUp)
	if c.encodes() {
		switch place := before.place(id); {
		case id == 0:
			outcome = outcomeClass + c.class
		case id == runnerUp:
		case place < successors:
			outcome = outcomeSuccessor + place
		default:
			outcome = outcomeClass + m.words[id].class()
		}
	}

	// The shape tells which successors cannot be the outcome, so that the
	// distributions learn to waste nothing on them.
	count := before.place(0)
	shape := count<<6 | before.place(favourite)<<3 | (before.place(runnerUp) | 7*oneIf(runnerUp == 0))
	b := &m.cdfs[cdfOutcome+shape&0x1FF]
	a := m.child(b, contextShape, uint64(shape<<4|before.class()))
	if a.uses() >= 2 {
		kind, context := uint64(contextClasses), uint64(count<<4|before.class())
		if count == successors {
			kind, context = contextWord, c.recent&0xFFFF
		}
		b = m.child(a, kind, context<<4|uint64(m.words[favourite].class()))
	}
	switch outcome = c.symbol(outcome, a, b); {
	case outcome == outcomeRunnerUp:
		return runnerUp
	case outcome < outcomeClass:
		return before.successor(outcome - outcomeSuccessor)
	}
	return c.byRank(id, outcome-outcomeClass, before.class())
}
