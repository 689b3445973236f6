package core

import "math/bits"

// A token's class is coded before its rank or spelling. Between two tokens of
// the classes from firstSpaced on, one space is implied.
const (
	classSeparator = iota // punctuation and white space
	classMarkup           // a separator that likely ends a field or an element
	classWide             // one character of a script written without spaces
	classLower
	classCapital
	classLetters // any other mix of cases
	classForeign // letters beyond ASCII
	classNumber
	classRandom // letters and digits that may be an id or a secret
	classes

	firstSpaced = classLower
)

const (
	maxLength  = 63 // bytes in a word
	successors = 6  // remembered for each word
)

// word is an entry of the vocabulary. The zero word is a free id, and reads as
// an empty separator.
type word struct {
	// near holds the ids of the first four successors, the likeliest lowest.
	near uint64
	// rest holds, from the low end: two more successors, 2 bits of trust in the
	// first successor, the class in 4 bits, the length in 6, and the text's
	// offset in the pool in 20.
	rest uint64
}

const (
	trustShift  = 32
	classShift  = 34
	lengthShift = 38
	offsetShift = 44
)

func (w *word) trust() uint32  { return uint32(w.rest>>trustShift) & 3 }
func (w *word) class() uint32  { return uint32(w.rest>>classShift) & 15 }
func (w *word) length() int    { return int(w.rest>>lengthShift) & maxLength }
func (w *word) offset() int    { return int(w.rest >> offsetShift) }
func (w *word) spaced() uint32 { return (firstSpaced - 1 - w.class()) >> 31 }

func (w *word) successor(place uint32) uint16 {
	lanes := w.near
	if place >= 4 {
		lanes = w.rest
	}
	return uint16(lanes >> (place & 3 * 16))
}

// place returns where id stands among the successors, or their number if nowhere.
func (w *word) place(id uint16) uint32 {
	near, far := w.near^uint64(id)*ones, w.rest^uint64(id)*ones
	// The lowest lane that is zero gets its sign set, and no lane below it does.
	near, far = (near-ones)&^near&signs, (far-ones)&^far&signs|1<<47
	return uint32(bits.TrailingZeros64(near)+bits.TrailingZeros64(far)&-(bits.TrailingZeros64(near)>>6)) >> 4
}

// follow records that id came after w. A known successor moves to the front,
// and a new one comes in second.
func (w *word) follow(id uint16) {
	near, rest := w.near, w.rest
	if uint16(near) == id {
		if w.trust() < 3 {
			w.rest += 1 << trustShift
		}
		return
	}
	place := w.place(id)
	front := near<<16 | uint64(id)
	if place == successors {
		place--
		if uint16(near) != 0 {
			front = front&^0xFFFFFFFF | uint64(id)<<16 | near&lane0
		}
	}
	moved := uint64(1)<<(16*place+16) - 1
	w.near = near&^moved | front&moved
	moved = 0xFFFFFFFF >> (16 * (successors - 1 - place))
	w.rest = (rest&^moved | (rest<<16|near>>48)&moved) &^ (3 << trustShift)
}
