package core

import (
	"encoding/binary"
	"math/bits"
)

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
	// maxLength is the most bytes in a word. No space is implied after a word
	// this long, so longer ones simply go in pieces.
	maxLength  = 16
	successors = 6 // remembered for each word
)

// word is an entry of the vocabulary, half a cache line long. The zero word is
// a free id, and reads as an empty separator.
type word struct {
	text   [maxLength]byte      // padded with zeros
	next   [2 * successors]byte // the ids that followed it, the likeliest first
	known  uint8                // how many of those there are
	length uint8
	class  uint8
	flags  uint8
}

// A word's flags.
const (
	flagLeads  = 1 // it takes an implied space before it
	flagTrails = 2 // it offers one after it
	flagLive   = 4 // its id is taken
)

func wordFlags(class, length uint32) uint8 {
	spaced := oneIf(class >= firstSpaced)
	return uint8(flagLive | spaced*flagLeads | spaced&oneIf(length < maxLength)*flagTrails)
}

func (w *word) live() bool     { return w.flags != 0 }
func (w *word) trails() uint32 { return uint32(w.flags>>1) & 1 }

func (w *word) successor(place uint32) uint16 { return binary.LittleEndian.Uint16(w.next[2*place:]) }

// lanes returns the first four successors and the other two, the likeliest lowest.
func (w *word) lanes() (near, far uint64) {
	return binary.LittleEndian.Uint64(w.next[:]), uint64(binary.LittleEndian.Uint32(w.next[8:]))
}

// equalLanes sets the sign of the lowest lane of four that equals id, and of no lane below it.
func equalLanes(four uint64, id uint16) uint64 {
	four ^= uint64(id) * ones
	return (four - ones) &^ four & signs
}

// placeOf returns where id first stands among successors, or their number if nowhere.
func placeOf(id uint16, near, far uint64) uint32 {
	near, far = equalLanes(near, id), equalLanes(far, id)
	return uint32(bits.TrailingZeros64((near>>15*gather)>>60 | (far>>15*gather)>>56&0x30 | 1<<successors))
}

// gather moves the lowest bit of each lane to the top four bits of a product.
const gather = 1<<60 | 1<<45 | 1<<30 | 1<<15

// follow records that id came after w. A successor at a known place moves to
// the front, and a new one comes in second.
func (w *word) follow(id uint16, place uint32) {
	near, far := w.lanes()
	front := near<<16 | uint64(id)
	if place == successors {
		if place--; w.known > 0 {
			front = front&^0xFFFFFFFF | uint64(id)<<16 | near&0xFFFF
		}
		w.known += uint8(oneIf(w.known < successors))
	}
	stays := ^uint64(0xFFFF) << (16 * min(place, 3) & 63)
	binary.LittleEndian.PutUint64(w.next[:], near&stays|front&^stays)
	stays = ^uint64(0) << (16 * (max(place, 3) - 3) & 63)
	binary.LittleEndian.PutUint32(w.next[8:], uint32(far&stays|(far<<16|near>>48)&^stays))
}
