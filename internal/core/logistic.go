package core

// A yes-or-no decision adds up one weight for each of a few contexts. The sum
// is the log of the odds, and each weight then moves by a share of the error.

// Where each kind of weight starts in statistics.weights.
const (
	tokenWeightBits = 14

	weightToken     = 0
	weightAgreement = weightToken + 1<<tokenWeightBits
	weightRecent    = weightAgreement + 1<<11
	weightClass     = weightRecent + 1<<11
	weightPhrase    = weightClass + 1<<11
	weightRun       = weightPhrase + 1<<9
	weightGuess     = weightRun + 1<<8
	weightGuessed   = weightGuess + classNumber<<6
	weightCount     = weightGuessed + 1<<8
)

const (
	oddsShift = 5   // a step of the table is 32 units of weight
	oddsSteps = 768 // 32 steps double the odds, from 1:4096 to 4096:1
)

// probabilities turns the log of the odds into a probability out of 65536.
var probabilities [oddsSteps]uint16

func init() { fillProbabilities() }

func fillProbabilities() {
	for i := range probabilities {
		odds := uint64(32+i&31) << (i >> 5)
		probabilities[i] = uint16(odds << 16 / (odds + 32<<12))
	}
}

func probability(sum int32) uint32 {
	return uint32(probabilities[min(max(sum>>oddsShift+oddsSteps/2, 0), oddsSteps-1)])
}

// nudge is how far a weight moves for an error, at a rate out of 65536.
func nudge(err, rate int32) int16 { return int16((err*rate + 1<<15) >> 16) }

// decide codes a decision that has two contexts.
func (c *coder) decide(yes bool, a, b uint32) bool {
	wa, wb := &c.weights[a], &c.weights[b]
	p := probability(int32(*wa) + int32(*wb))
	yes = c.bit(yes, p)
	step := nudge(int32(oneIf(yes)<<16-p), 80)
	*wa += step
	*wb += step
	return yes
}
