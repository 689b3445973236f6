package core

import "encoding/binary"

// rangeCoder narrows a 64-bit interval, and moves 32 bits at a time.
//
// It runs in either direction, so that the model is written once: each method
// takes the value to encode, which a decoder ignores, and returns the value
// that was coded.
type rangeCoder struct {
	edges [20]uint16 //nolint:unused // scratch for the assembly; first, so that it is aligned

	// low is the interval's lower end when encoding. When decoding it is the
	// complement of the target, so that both directions add the same numbers to it.
	low      uint64
	width    uint64 // at least 1<<32 between calls
	shifted  uint64 // low after the latest shift. The interval only narrows, so low is less only if it has overflowed.
	payload  []byte
	moved    int // bytes written or read; it counts on past the payload's end
	encoding bool
}

func (r *rangeCoder) encodes() bool { return canEncode && r.encoding }

// target is the distance of the payload's number from the interval's lower end.
func (r *rangeCoder) target() uint64 { return ^r.low }

func (r *rangeCoder) start() {
	if !r.encodes() {
		r.shift()
		r.shift()
	}
	r.width = 1<<64 - 1
}

// narrow keeps the part of the interval that starts skip above its lower end.
func (r *rangeCoder) narrow(skip, width uint64) {
	r.low += skip
	r.width = width
	r.settle()
}

// choose codes a yes of a probability. The caller then calls settle.
func (r *rangeCoder) choose(yes bool, probability uint64) bool {
	split := r.width >> 16 * probability
	if !r.encodes() {
		yes = r.target() < split
	}
	if yes {
		r.width = split
		return true
	}
	r.width -= split
	r.low += split
	return false
}

// settle widens an interval that has become too narrow.
func (r *rangeCoder) settle() {
	if r.width>>32 == 0 {
		r.shift()
	}
}

func (r *rangeCoder) shift() {
	var next uint32
	switch whole := r.moved+4 <= len(r.payload); {
	case r.encodes():
		if r.low < r.shifted {
			r.carry()
		}
		r.shifted = r.low << 32
		if whole {
			binary.BigEndian.PutUint32(r.payload[r.moved:], uint32(r.low>>32))
		}
	case whole:
		next = ^binary.BigEndian.Uint32(r.payload[r.moved:])
	default:
		for i := r.moved; i < r.moved+4; i++ {
			if next = next<<8 | 0xFF; i < len(r.payload) {
				next ^= uint32(r.payload[i])
			}
		}
	}
	r.moved += 4
	r.low = r.low<<32 | uint64(next)
	r.width <<= 32
}

func (r *rangeCoder) carry() {
	for i := min(r.moved, len(r.payload)) - 1; i >= 0; i-- {
		if r.payload[i]++; r.payload[i] != 0 {
			return
		}
	}
}

// finish writes the shortest number in the interval and returns the payload's
// length, which exceeds its room if it did not fit. Trailing zeros go unsaid.
func (r *rangeCoder) finish() int {
	mask := uint64(1<<64 - 1)
	for -r.low&mask >= r.width {
		mask >>= 8
	}
	r.narrow(-r.low&mask, 1) // the width is at least 1<<32, so one shift says it all
	n := r.moved
	for 0 < n && n <= len(r.payload) && r.payload[n-1] == 0 {
		n--
	}
	return n
}

// uniform codes one of n equally likely values, for n from 1 to 65536.
func (r *rangeCoder) uniform(value, n uint32) uint32 {
	step := r.width / uint64(n)
	if !r.encodes() {
		value = uint32(min(r.target()/step, uint64(n-1)))
	}
	r.narrow(uint64(value)*step, step)
	return value
}
