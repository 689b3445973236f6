package core

import (
	"encoding/binary"
	"math/bits"
)

// cdf is an adaptive distribution over 16 symbols, as 16 lanes of 16 bits that
// are worked on four at a time. Lane i, from 1 to 15, holds the share of the
// symbols below i: lanes never decrease and never exceed cdfTop. That share
// would always be 0 in lane 0, which holds a tag and a count of uses instead.
type cdf [32]byte

const (
	cdfBits = 15
	cdfTop  = 1<<cdfBits - 16 // leaves each symbol one unit that it cannot lose

	ones   = 0x0001_0001_0001_0001 // 1 in every lane
	signs  = 0x8000 * ones
	lanes0 = 0x0003_0002_0001_0000 // the numbers of the first four lanes

	lane0    = 0xFFFF
	usesMask = 31
	tagMask  = lane0 &^ usesMask
)

// Where each kind of distribution starts in statistics.cdfs.
const (
	hashedBits = 12

	cdfHashed   = 0
	cdfOutcome  = cdfHashed + 1<<hashedBits
	cdfLevel    = cdfOutcome + 8*8*8
	cdfLength   = cdfLevel + classes*classes
	cdfAlphabet = cdfLength + alphabets
	cdfLetter   = cdfAlphabet + 1
	cdfCount    = cdfLetter + classNumber*17
)

// Kinds of context that share the hashed distributions.
const (
	contextShape = 1 + iota
	contextWord
	contextLetter
	contextLength
)

func (d *cdf) lane(i uint64) uint64 { return uint64(binary.LittleEndian.Uint16(d[i%16*2:])) }
func (d *cdf) four(i int) uint64    { return binary.LittleEndian.Uint64(d[8*i:]) }
func (d *cdf) set(i int, x uint64)  { binary.LittleEndian.PutUint64(d[8*i:], x) }
func (d *cdf) uses() uint8          { return d[0] & usesMask }

// level makes all symbols equally likely.
func (d *cdf) level() {
	for i := range 4 {
		d.set(i, (lanes0+uint64(i)*4*ones)*(cdfTop/16))
	}
}

// hash spreads a context over 32 bits.
func hash(context uint64) uint32 { return uint32(context * golden >> 32) }

const golden = 0x9E3779B97F4A7C15 // 2⁶⁴ over the golden ratio

// child returns the distribution for a sparse context. One that is new, or
// whose place another has taken, starts as a copy of its parent.
func (m *Model) child(parent *cdf, kind, context uint32) *cdf {
	h := hash(uint64(context<<3 | kind))
	d := &m.cdfs[cdfHashed+h>>(32-hashedBits)]
	if tag := uint16(h)&tagMask | 0x8000; binary.LittleEndian.Uint16(d[:])&tagMask != tag {
		*d = *parent
		binary.LittleEndian.PutUint16(d[:], tag)
	}
	return d
}

// symbolPortable codes s by the mean of a and b, which may be the same, and teaches it to each.
func symbolPortable(m *Model, a, b *cdf, s uint32) uint32 {
	step := m.width >> cdfBits
	if !m.encodes() {
		s = findSymbol(a, b, min(m.target()/step, 1<<cdfBits-1))
	}
	from, size := useSymbol(a, b, uint64(s))
	m.narrow(from*step, size*step)
	return s
}

// findSymbol returns the symbol whose share holds a target.
func findSymbol(a, b *cdf, target uint64) uint32 {
	// A lane keeps its sign if the lower edge of its symbol is not above the target.
	t := target*ones + signs - lanes0
	n := (t - (a.four(0)&^lane0+b.four(0)&^lane0)>>1&^signs) & signs >> 15
	n += (t - 4*ones - (a.four(1)+b.four(1))>>1&^signs) & signs >> 15
	n += (t - 8*ones - (a.four(2)+b.four(2))>>1&^signs) & signs >> 15
	n += (t - 12*ones - (a.four(3)+b.four(3))>>1&^signs) & signs >> 15
	return uint32(n*ones>>48 - 1)
}

// useSymbol returns the share of s in the mean of a and b, and then teaches s to each.
func useSymbol(a, b *cdf, s uint64) (from, size uint64) {
	s %= 16
	from, to := (a.lane(s)+b.lane(s))>>1, (a.lane(s+1)+b.lane(s+1))>>1
	if s == 0 {
		from = 0
	}
	if s == 15 {
		to = cdfTop
	}
	for d := a; ; d = b {
		// Each lane moves toward 0 or cdfTop, by steps that shrink with use.
		l := &lessons[d.uses()]
		gains, rate, keep := &gains[l.rate%8][s], l.rate%64, l.keep
		x0, x1, x2, x3 := d.four(0), d.four(1), d.four(2), d.four(3)
		d.set(0, x0+gains[0]-x0>>rate&keep&^lane0)
		d.set(1, x1+gains[1]-x1>>rate&keep)
		d.set(2, x2+gains[2]-x2>>rate&keep)
		d.set(3, x3+gains[3]-x3>>rate&keep)
		if d == b {
			return from + s, to + 1 - from
		}
	}
}

const slowestRate = 6

var (
	// lessons says, by a distribution's uses, by how many bits its lanes are
	// shifted to make a step, and which bits then still belong to their lane.
	lessons [usesMask + 1]struct{ rate, keep uint64 }
	// gains says, by rate and symbol, what to add to each lane.
	gains [8][16][4]uint64
)

func fillLessons() {
	for uses := range lessons {
		rate := uint64(bits.Len(uint(uses + 2)))
		lessons[uses].rate, lessons[uses].keep = rate, lane0>>rate*uint64(ones)
		for s := range 16 {
			gain := &gains[rate][s]
			gain[0] = uint64(oneIf(rate < slowestRate)) // counts a use
			for i := s + 1; i < 16; i++ {
				gain[i/4] |= uint64(cdfTop) >> rate << (i % 4 * 16)
			}
		}
	}
}
