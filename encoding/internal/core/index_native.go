//go:build !freestanding

package core

import (
	"math/bits"
	"math/rand/v2"
)

// index lets an encoder go from text to id, and from id to rank.
type index struct {
	// byText holds ids by hash of text, probed linearly. It is a power of two long
	// and at most half full. Decoding lets it lag.
	byText  []uint16
	entered uint32   // byText lacks the words from this id up to the vacancy; 0 if it must be rebuilt
	rankOf  []uint16 // by id; always up to date
}

// textSeed keeps anybody from writing words that collide. It does not affect the output.
var textSeed = [2]uint64{rand.Uint64(), rand.Uint64()} //nolint:gosec // seeded by the operating system

func (k key) hash(length uint8) int {
	high, low := bits.Mul64(k.low^textSeed[0], (k.high^textSeed[1])+uint64(length))
	return int(hash(high^low) >> 8)
}

// reserve sizes byText for a number of ids, if it is too small or to be rebuilt anyway.
func (x *index) reserve(ids uint32) {
	if x.entered == 0 || len(x.byText) < 2*int(ids) {
		x.resize(max(1<<13, 2<<bits.Len32(ids-1)))
		x.entered = 0
	}
}

func (x *index) size() int { return 2 * (cap(x.byText) + cap(x.rankOf)) }

func (x *index) copyFrom(src *index, ids uint32) {
	x.resize(len(src.byText))
	copy(x.byText, src.byText)
	copy(x.rankOf, src.rankOf[:ids])
	x.entered = src.entered
}

func (x *index) resize(slots int) {
	if cap(x.byText) < slots {
		x.byText = make([]uint16, slots)
	}
	x.byText = x.byText[:slots]
}
