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
func (m *Model) predict(refuted bool) {
	h := pairHash(m.recent)
	entry := &m.pairs[h&m.tableMask>>1]
	// Masks stand in for branches here, which would often be mispredicted.
	known := uint16(-oneIf(entry.check == uint16(h>>16)))
	continued, first := m.history[m.pointer], entry.first&known
	*entry = pair{first, entry.second & known, uint16(h >> 16)}
	favourite := continued ^ (continued^first)&uint16(-(oneIf(m.matched == 0)&oneIf(first != 0)))
	id, hit := favourite, false
	if m.encodes() {
		if hit = !refuted && m.comesNext(&m.words[favourite]); !hit {
			id = m.scan()
			m.expect(id)
			hit = id == favourite && id != 0 && !refuted
		}
	}
	w := &m.words[favourite]
	if !refuted {
		before := &m.words[uint16(m.recent)]
		state := uint(m.matched)*2 + uint(m.surprise(m.pointer))
		agreement := uint(oneIf(continued == first) + oneIf(first == 0)*2 + oneIf(favourite == before.successor(0))*4)
		d := decision{
			m.tokenWeight(favourite),
			&m.weights[weightAgreement+(uint(m.lately>>61)*8+agreement)*16+state],
			&m.weights[weightClass+(uint(w.class)*16+uint(before.class))*16+state],
		}
		p := d.probability()
		if m.choose(hit, p) {
			d.learn(certain - p)
			entry.follow(favourite)
			m.emit(w)
			m.advance(favourite, continued)
			m.settle()
			return
		}
		d.learn(-p)
		m.settle()
	}
	runnerUp := continued ^ first ^ favourite
	if runnerUp == favourite {
		runnerUp = entry.second
	}
	id = m.outcome(id, favourite, runnerUp, w.class)
	entry.follow(id)
	m.emit(&m.words[id])
	m.advance(id, continued)
}

// expect asks early for the entries that will be needed if id is the next token.
func (m *Model) expect(id uint16) {
	if recent := m.recent<<16 | uint64(id); native {
		prefetch(&m.phrases[phraseHash(recent)&m.tableMask], &m.pairs[pairHash(recent)&m.tableMask>>1], &m.words[id])
	}
}

// follow records that id came after the pair.
func (p *pair) follow(id uint16) {
	second := p.second
	if id != p.first {
		second = p.first
	}
	p.first, p.second = id, second
}

// tokenWeight is the weight for a token after the latest one.
func (m *Model) tokenWeight(id uint16) *int16 {
	return &m.weights[weightToken+uint64(uint32(m.recent)<<16|uint32(id))*golden>>(64-tokenWeightBits)]
}

// outcome codes a token that is not the favourite.
func (m *Model) outcome(id, favourite, runnerUp uint16, favouriteClass uint8) uint16 {
	before := &m.words[uint16(m.recent)]
	near, far := before.lanes()
	outcome := uint32(outcomeRunnerUp)
	if m.encodes() {
		if id == 0 {
			outcome = outcomeClass + m.class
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
		b = m.child(a, contextWord, uint32(uint16(m.recent))<<4|uint32(favouriteClass))
	default:
		b = a
	}
	switch outcome = symbol(m, a, b, outcome); {
	case outcome == outcomeRunnerUp:
		if id = runnerUp; !m.encodes() {
			m.expect(id)
		}
	case outcome < outcomeClass:
		place = outcome - outcomeSuccessor
		if id = before.successor(place); !m.encodes() {
			m.expect(id)
		}
	default:
		id, place = m.byRank(id, outcome-outcomeClass, uint32(before.class)), successors
		before = &m.words[uint16(m.recent)] // a new word may have moved the vocabulary
	}
	if outcome < outcomeClass+classNumber || before.known < successors { // numbers seldom come again
		before.follow(id, place)
	}
	m.load++
	return id
}
