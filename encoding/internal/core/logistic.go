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
)

// probabilities turns the log of the odds into a probability out of 65536.
var probabilities [oddsSteps]uint16

func fillProbabilities() {
	for i := range probabilities {
		odds := uint64(32+i&31) << (i >> 5)
		probabilities[i] = uint16(odds << 16 / (odds + 32<<12))
	}
}

// decide codes a decision by three weights. The first is of a rare context, and learns fastest.
func (c *coder) decide(yes bool, w0, w1, w2 *int16) bool {
	step := (int(*w0)+int(*w1)+int(*w2))>>oddsShift + oddsSteps/2
	if uint(step) >= oddsSteps {
		step = min(max(step, 0), oddsSteps-1)
	}
	p := uint64(probabilities[step])
	split := c.width >> 16 * p
	if !c.encodes() {
		yes = c.target() < split
	}
	if !yes {
		learn(w0, w1, w2, -int32(p))
		c.narrow(split, c.width-split)
		return false
	}
	learn(w0, w1, w2, 1<<16-int32(p))
	if c.width = split; split < 1<<32 {
		c.shift()
	}
	return true
}

func learn(rare, a, b *int16, err int32) {
	*rare += int16((err + 1<<5) >> 6)
	nudge := int16((err + 1<<7) >> 8)
	*a += nudge
	*b += nudge
}
