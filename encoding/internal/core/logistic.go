package core

// A yes-or-no decision adds up one weight for each of a few contexts. The sum
// is the log of the odds, and each weight then moves by a share of the error.

// Where each kind of weight starts in statistics.weights.
const (
	tokenWeightBits = 14

	weightToken     = 0
	weightAgreement = weightToken + 1<<tokenWeightBits
	weightClass     = weightAgreement + 1<<10
	weightDepth     = weightClass + classes<<8
	weightPhrase    = weightDepth + 32
	weightRun       = weightPhrase + 32
	weightGuess     = weightRun + 1<<8
	weightGuessed   = weightGuess + classNumber<<6
	weightGuessHash = weightGuessed + 1<<8
	weightCount     = weightGuessHash + 1<<10
)

const (
	oddsShift = 5   // a step of the table is 32 units of weight
	oddsSteps = 768 // 32 steps double the odds, from 1:4096 to 4096:1
	oddsReach = 1 << 13

	certain = 1 << 16 // probabilities are out of this
)

// probabilities turns the log of the odds into a probability. It reaches as far
// as three weights can, which spares each decision a clamp.
var probabilities [oddsReach]uint16

func fillProbabilities() {
	for i := range probabilities {
		step := uint(min(max(i-(len(probabilities)-oddsSteps)/2, 0), oddsSteps-1))
		odds := uint64(32+step&31) << (step >> 5 & 31)
		probabilities[i] = uint16(odds << 16 / (odds + 32<<12))
	}
}

// decision is three weights. The first is of a rare context, and learns fastest.
//
// Its methods are small enough to be inlined. The two decisions that nearly
// every token makes spell out what Model.decide does, to save the call.
type decision struct{ rare, a, b *int16 }

// probability is that of a yes.
func (d decision) probability() uint64 {
	return uint64(probabilities[((int(*d.rare)+int(*d.a)+int(*d.b))>>oddsShift+len(probabilities)/2)&(len(probabilities)-1)])
}

// learn takes the outcome, certain or 0, less its probability.
func (d decision) learn(miss uint64) {
	*d.rare += int16((miss + 1<<5) >> 6)
	nudge := int16((miss + 1<<7) >> 8)
	*d.a += nudge
	*d.b += nudge
}

// decide codes a decision.
func (m *Model) decide(yes bool, d decision) bool {
	p := d.probability()
	if yes = m.choose(yes, p); yes {
		d.learn(certain - p)
	} else {
		d.learn(-p)
	}
	m.settle()
	return yes
}
