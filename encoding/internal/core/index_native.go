//go:build !freestanding

package core

import (
	"math/bits"
	"math/rand/v2"
)

// index lets an encoder go from text to id, and from id to rank. It follows
// from the rest of the model, and is built only when an encoder needs it.
type index struct {
	current bool     // the rest is up to date
	byText  []uint16 // ids by hash of text, probed linearly; a power of two long, and at most half full
	rankOf  []uint16 // by id
}

// textSeed keeps anybody from writing words that collide. It does not affect the output.
var textSeed = [2]uint64{rand.Uint64(), rand.Uint64()} //nolint:gosec // seeded by the operating system

func (k key) hash(length uint8) int {
	high, low := bits.Mul64(k.low^textSeed[0], (k.high^textSeed[1])+uint64(length))
	return int(hash(high^low) >> 8)
}

// reserve sizes byText for a number of ids.
func (x *index) reserve(ids uint32) { x.resize(max(1<<13, 2<<bits.Len32(ids-1))) }

func (x *index) size() int { return 2 * (cap(x.byText) + cap(x.rankOf)) }

func (x *index) copyFrom(src *index, ids uint32) {
	if x.current = src.current; x.current {
		x.resize(len(src.byText))
		copy(x.byText, src.byText)
		copy(x.rankOf, src.rankOf[:ids])
	}
}

func (x *index) resize(slots int) {
	if cap(x.byText) < slots {
		x.byText = make([]uint16, slots)
	}
	x.byText = x.byText[:slots]
}
