// Package codeword turns ranks into codewords and back. Low ranks get short
// codewords, and a codeword's digits are whole bytes.
package codeword

import (
	"math"
	"slices"
)

// MaxLen is the length of the longest codeword that any code writes or reads.
const MaxLen = 16

// Invalid is the rank of a malformed codeword. It is beyond every vocabulary.
const Invalid = math.MaxUint32

// Dense is an (s,c)-Dense Code. A codeword is any number of continuers, of
// which there are c, and then one of s stoppers. Every such sequence is in
// use, so the code depends on nothing but s and c.
type Dense struct {
	s, c               uint32
	stopper, continuer uint32 // the lowest digit of each kind
}

// SC returns the code whose stoppers are the s lowest digits and whose
// continuers are the next c.
func SC(s, c int) Dense { return Dense{s: uint32(s), c: uint32(c), continuer: uint32(s)} }

// EndTagged returns the code, over digits of the given width, in which the
// highest bit marks a codeword's last digit.
func EndTagged(bits int) Dense {
	half := uint32(1) << (bits - 1)
	return Dense{s: half, c: half, stopper: half}
}

// ETDC is the End-Tagged Dense Code over bytes.
var ETDC = EndTagged(8)

// Stoppers returns s.
func (d *Dense) Stoppers() int { return int(d.s) }

// IsStopper reports whether b ends a codeword.
func (d *Dense) IsStopper(b byte) bool { return uint32(b)-d.stopper < d.s }

// Append appends the codeword of a rank.
func (d *Dense) Append(dst []byte, rank uint32) []byte {
	if rank < d.s {
		return append(dst, byte(d.stopper+rank))
	}
	x, last := rank/d.s-1, byte(d.stopper+rank%d.s)
	if x < d.c {
		return append(dst, byte(d.continuer+x), last)
	}
	start := len(dst)
	dst = append(dst, last, byte(d.continuer+x%d.c))
	for x >= d.c {
		x = x/d.c - 1
		dst = append(dst, byte(d.continuer+x%d.c))
	}
	slices.Reverse(dst[start:])
	return dst
}

// Next reads the codeword at src[at:], and returns its rank and where it ends.
// A codeword too long for its rank to fit wraps around, which is harmless:
// the caller checks every rank against its vocabulary.
func (d *Dense) Next(src []byte, at int) (rank uint32, end int) {
	for at < len(src) {
		b := uint32(src[at])
		at++
		if b-d.stopper < d.s {
			return rank*d.s + b - d.stopper, at
		}
		rank = rank*d.c + b - d.continuer + 1
	}
	return Invalid, at
}

// Start returns where the codeword that holds src[at] starts.
func (d *Dense) Start(src []byte, at int) int {
	for at > 0 && !d.IsStopper(src[at-1]) {
		at--
	}
	return at
}

// Capacity returns how many ranks have codewords of at most k digits. The
// thesis calls it W. It stops growing once it passes every rank.
func (d *Dense) Capacity(k int) int64 {
	total, level := int64(0), int64(d.s)
	for ; k > 0 && total <= Invalid; k-- {
		total += level
		level *= int64(d.c)
	}
	return total
}

// Len returns the length of a rank's codeword.
func (d *Dense) Len(rank uint32) int {
	k := 1
	for x := rank / d.s; x > 0; x = (x - 1) / d.c {
		k++
	}
	return k
}

// BestSC returns the code with s+c = digits that makes a text shortest, given
// its words' counts by rank. It tries every s, because the size can have
// several local minima.
func BestSC(counts []uint32, digits int) Dense {
	// Every word past the first Capacity(k) ranks pays for a digit k+1.
	tail := make([]int64, len(counts)+1)
	for i, count := range slices.Backward(counts) {
		tail[i] = tail[i+1] + int64(count)
	}
	n := int64(len(counts))
	best, least := SC(digits/2, digits/2), int64(math.MaxInt64)
	for s := 1; s < digits; s++ {
		code, size := SC(s, digits-s), int64(0)
		if code.Capacity(MaxLen) < n {
			continue
		}
		for k := 0; code.Capacity(k) < n; k++ {
			size += tail[code.Capacity(k)]
		}
		if size <= least {
			best, least = code, size
		}
	}
	return best
}
