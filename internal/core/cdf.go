package core

import "math/bits"

// cdf is an adaptive distribution over 16 symbols, as 16 lanes of 16 bits that
// are worked on four at a time. Lane i, from 1 to 15, holds the share of the
// symbols below i: lanes never decrease and never exceed cdfTop. That share
// would always be 0 in lane 0, which holds a tag and a count of uses instead.
type cdf [4]uint64

const (
	cdfBits = 15
	cdfTop  = 1<<cdfBits - 16 // leaves each symbol one unit that it cannot lose

	ones  = 0x0001_0001_0001_0001 // 1 in every lane
	signs = 0x8000 * ones
	// The numbers of the lanes in each of a cdf's words.
	lanes0 = 0x0003_0002_0001_0000
	lanes1 = lanes0 + 4*ones
	lanes2 = lanes0 + 8*ones
	lanes3 = lanes0 + 12*ones

	lane0    = 0xFFFF
	maxUses  = 31
	usesMask = maxUses
	tagMask  = lane0 &^ usesMask
)

// Where each kind of distribution starts in statistics.cdfs.
const (
	hashedBits = 12

	cdfHashed   = 0
	cdfOutcome  = cdfHashed + 1<<hashedBits
	cdfLevel    = cdfOutcome + 8*8*8
	cdfLength   = cdfLevel + classes*classes
	cdfAlphabet = cdfLength + alphabets*lengthSteps
	cdfLetter   = cdfAlphabet + 1
	cdfCount    = cdfLetter + classNumber*17
)

// Kinds of context that share the hashed distributions.
const (
	contextShape = 1 + iota
	contextClasses
	contextWord
	contextLetter
	contextLength
)

func (d *cdf) uses() uint64 { return d[0] & usesMask }

// level makes all symbols equally likely.
func (d *cdf) level() {
	const share = cdfTop / 16
	d[0], d[1], d[2], d[3] = lanes0*share, lanes1*share, lanes2*share, lanes3*share
}

// hash spreads a context over 32 bits, of which the top ones are the best.
func hash(context uint64) uint32 { return uint32(context * 0x9E3779B97F4A7C15 >> 32) }

// child returns the distribution for a sparse context. One that is new, or
// whose place another has taken, starts as a copy of its parent.
func (m *Model) child(parent *cdf, kind, context uint64) *cdf {
	h := hash(context<<3 | kind)
	d := &m.cdfs[cdfHashed+h>>(32-hashedBits)]
	if tag := uint64(h)&tagMask | 0x8000; d[0]&tagMask != tag {
		*d = *parent
		d[0] = d[0]&^lane0 | tag
	}
	return d
}

// symbol codes s by the mean of a and b, and teaches it to both. b may be nil.
func (r *rangeCoder) symbol(s uint32, a, b *cdf) uint32 {
	e0, e1, e2, e3 := a[0]&^lane0, a[1], a[2], a[3]
	if b != nil {
		e0 = (e0 + b[0]&^lane0) >> 1 &^ signs
		e1 = (e1 + b[1]) >> 1 &^ signs
		e2 = (e2 + b[2]) >> 1 &^ signs
		e3 = (e3 + b[3]) >> 1 &^ signs
	}
	e0, e1, e2, e3 = e0+lanes0, e1+lanes1, e2+lanes2, e3+lanes3
	step := r.width >> cdfBits
	if !r.encodes() {
		// A lane keeps its sign bit if its edge is not above the target.
		t := min(r.low/step, 1<<cdfBits-1)*ones | signs
		below := (t-e0)&signs>>15 + (t-e1)&signs>>15 + (t-e2)&signs>>15 + (t-e3)&signs>>15
		s = uint32(below*ones>>48) - 1
	}
	s &= 15
	var edges [5]uint64
	edges[0], edges[1], edges[2], edges[3], edges[4] = e0, e1, e2, e3, 1<<cdfBits
	from := edges[s>>2] >> (s & 3 * 16) & lane0
	to := edges[(s+1)>>2] >> ((s + 1) & 3 * 16) & lane0
	r.narrow(from*step, (to-from)*step)

	t := signs - uint64(s+1)*ones // a lane's number, added to this, sets its sign if it is above s
	u0, u1, u2, u3 := (t+lanes0)>>15&ones, (t+lanes1)>>15&ones, (t+lanes2)>>15&ones, (t+lanes3)>>15&ones
	for d := a; d != nil; d, b = b, nil {
		// Each lane moves toward 0 or cdfTop, by steps that shrink with use.
		count := d.uses()
		rate := uint(bits.Len64(count+2)) & 15
		keep, gain := lane0>>rate*uint64(ones), uint64(cdfTop)>>rate
		d[0] += u0*gain - d[0]>>rate&keep&^lane0 + (count-maxUses)>>63
		d[1] += u1*gain - d[1]>>rate&keep
		d[2] += u2*gain - d[2]>>rate&keep
		d[3] += u3*gain - d[3]>>rate&keep
	}
	return s
}
