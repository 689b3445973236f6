package core

// pair remembers the last two tokens that followed two others.
type pair struct {
	first, second uint16
	check         uint16 // of the two others
}

// Outcomes of a token that is not the favourite: the runner-up, one of the
// previous word's successors, or a class.
const (
	outcomeRunnerUp  = 0
	outcomeSuccessor = 1
	outcomeClass     = outcomeSuccessor + successors
)

// predict codes one token. The favourite is the token at the pointer or, if
// the pointer has lost its phrase, the one that last followed the same two
// tokens. refuted says that the favourite is already known to be wrong.
func (c *coder) predict(refuted bool) {
	m := c.Model
	h := pairHash(c.recent)
	entry := &m.pairs[h&m.tableMask>>1]
	if entry.check != uint16(h>>16) {
		*entry = pair{check: uint16(h >> 16)}
	}
	continued, first := m.history[m.pointer], entry.first
	favourite := continued
	if m.matched == 0 && first != 0 {
		favourite = first
	}
	id, w := favourite, &m.words[favourite]

	hit := false
	if c.encodes() {
		if hit = !refuted && c.comesNext(w); !hit {
			id = c.scan()
			hit = id == favourite && id != 0 && !refuted
		}
	}
	if !refuted {
		before := &m.words[uint16(c.recent)]
		state := m.matched<<1 | m.surprise(m.pointer)
		agreement := oneIf(continued == first) | oneIf(first == 0)<<1 | oneIf(favourite == before.successor(0))<<2
		hit = c.decide(hit, m.tokenWeight(c.recent, favourite),
			&m.weights[weightAgreement+(uint32(m.lately>>61)<<7|agreement<<4|state)],
			&m.weights[weightClass+(uint32(w.class)<<8|uint32(before.class)<<4|state)])
	}
	if hit {
		c.emit(w)
	} else {
		runnerUp := continued ^ first ^ favourite
		if runnerUp == favourite {
			runnerUp = entry.second
		}
		id = c.outcome(id, favourite, runnerUp, w.class)
		// Go has no prefetch. Reading both entries now lets their cache misses overlap.
		recent := c.recent<<16 | uint64(id)
		c.warmed = m.phrases[phraseHash(recent)&m.tableMask] + uint32(m.pairs[pairHash(recent)&m.tableMask>>1].check)
		c.emit(&m.words[id])
	}
	if id != first {
		entry.first, entry.second = id, first
	}
	c.advance(id, continued)
}

// tokenWeight is the weight for a token after the latest one.
func (m *Model) tokenWeight(recent uint64, id uint16) *int16 {
	return &m.weights[weightToken+hash(uint64(uint32(recent)<<16|uint32(id)))>>(32-tokenWeightBits)]
}

// outcome codes a token that is not the favourite.
func (c *coder) outcome(id, favourite, runnerUp uint16, favouriteClass uint8) uint16 {
	m := c.Model
	before := &m.words[uint16(c.recent)]
	near, far := before.lanes()
	outcome := uint32(outcomeRunnerUp)
	if c.encodes() {
		if id == 0 {
			outcome = outcomeClass + c.class
		} else if id != runnerUp {
			if outcome = outcomeSuccessor + placeOf(id, near, far); outcome == outcomeClass {
				outcome += uint32(m.words[id].class)
			}
		}
	}

	// The shape tells which successors cannot be the outcome, so that the
	// distributions learn to waste nothing on them.
	place := placeOf(runnerUp, near, far)
	shape := uint32(before.known)<<6 | placeOf(favourite, near, far)<<3 | place | 7*oneIf(runnerUp == 0)
	b := &m.cdfs[cdfOutcome+shape&0x1FF]
	a := m.child(b, contextShape, shape<<4|uint32(before.class))
	switch {
	case a.uses() < 2:
	case before.known == successors:
		b = m.child(a, contextWord, uint32(uint16(c.recent))<<4|uint32(favouriteClass))
	default:
		b = a
	}
	switch outcome = c.symbol(outcome, a, b); {
	case outcome == outcomeRunnerUp:
		id = runnerUp
	case outcome < outcomeClass:
		place = outcome - outcomeSuccessor
		id = before.successor(place)
	default:
		id, place = c.byRank(id, outcome-outcomeClass, uint32(before.class)), successors
		before = &m.words[uint16(c.recent)] // a new word may have moved the vocabulary
	}
	if outcome < outcomeClass+classNumber || before.known < successors { // numbers seldom come again
		before.follow(id, place)
	}
	m.load++
	return id
}
