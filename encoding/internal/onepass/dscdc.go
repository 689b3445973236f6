package onepass

import (
	"encoding/binary"
	"math"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// DSCDC is the Dynamic (s,c)-Dense Code: DETDC with an s that both sides tune
// after every word.
type DSCDC struct {
	ranked
	tuner tuner
}

// NewDSCDC returns the initial model.
func NewDSCDC() *DSCDC {
	m := new(DSCDC)
	m.tuner.set(maxStoppers, 0, 0)
	return m
}

// Encode implements Model.
func (m *DSCDC) Encode(dst []byte, ids []uint32) []byte {
	m.ranking.Warm(ids)
	for _, id := range ids {
		var rank uint32
		dst, rank = m.send(dst, id, &m.tuner.code)
		m.tuner.observe(rank, m.ranking.Len())
	}
	return dst
}

// Decode implements Receiver.
func (m *DSCDC) Decode(ids []uint32, payload []byte, _ int) ([]uint32, bool) {
	for at := 0; at < len(payload); {
		var rank uint32
		if rank, at = m.tuner.code.Next(payload, at); rank >= m.ranking.Len() {
			if at = m.receiveNew(rank, payload, at); at < 0 {
				return nil, false
			}
		}
		ids = append(ids, m.ranking.Item(rank))
		m.ranking.Promote(rank)
		m.tuner.observe(rank, m.ranking.Len())
	}
	return ids, true
}

// CopyFrom implements Model.
func (m *DSCDC) CopyFrom(src Model) {
	m.copyFrom(&src.(*DSCDC).ranked)
	m.tuner = src.(*DSCDC).tuner
}

// Save implements Model.
func (m *DSCDC) Save(dst []byte) []byte {
	dst = wire.AppendInt(m.ranked.Save(dst), maxStoppers-m.tuner.code.Stoppers())
	return binary.AppendUvarint(binary.AppendUvarint(dst, uint64(m.tuner.fewer)), uint64(m.tuner.more))
}

// Load implements Model.
func (m *DSCDC) Load(src *wire.Reader, memory int) {
	m.ranked.Load(src, memory)
	s := maxStoppers - src.Int(maxStoppers-minStoppers)
	m.tuner.set(s, src.Int(maxExcess), src.Int(maxExcess))
	src.Require(m.ranking.Len() < m.tuner.here[longest])
}

// The thesis shows that fewer stoppers, or longer codewords, never pay for
// natural language.
const (
	minStoppers = 128
	maxStoppers = 256
	longest     = 4

	maxExcess = math.MaxInt32 - 1
)

// capacities[s][k] is how many ranks take at most k bytes with s stoppers.
// Outside the allowed values of s, it is 0.
var capacities = func() (w [maxStoppers + 2][longest + 1]uint32) {
	for s := minStoppers; s <= maxStoppers; s++ {
		code := codeword.SC(s, 256-s)
		for k := range w[s] {
			w[s][k] = uint32(code.Capacity(k))
		}
	}
	return w
}()

// tuner is the thesis's Ranges rule. It tallies how many bytes more the text
// so far would have taken with s-1 and with s+1, and moves s when a tally
// turns negative. Only ranks in a range at either end of their codeword
// length can tell the neighbours apart, so two comparisons judge each.
type tuner struct {
	code               codeword.Dense
	below, here, above [longest + 1]uint32 // the capacities of s-1, s and s+1
	fewer, more        int                 // the excess of s-1 and of s+1
}

func (t *tuner) set(s, fewer, more int) {
	*t = tuner{codeword.SC(s, 256-s), capacities[s-1], capacities[s], capacities[s+1], fewer, more}
}

// observe accounts for a rank that was sent. escape is the first unused rank.
func (t *tuner) observe(rank, escape uint32) {
	k := 1
	for rank >= t.here[k] {
		k++
	}
	t.fewer = min(t.fewer+excess(&t.below, rank, k), maxExcess)
	t.more = min(t.more+excess(&t.above, rank, k), maxExcess)
	switch s := t.code.Stoppers(); {
	case t.fewer < 0 || escape >= t.here[longest]:
		t.set(s-1, 0, 1)
	case t.more < 0 && escape < t.above[longest]:
		t.set(s+1, 1, 0)
	case t.more < 0:
		t.more = 0
	}
}

// excess returns the penalty or bonus of a code with the given capacities, for
// a rank that takes k bytes now.
func excess(capacity *[longest + 1]uint32, rank uint32, k int) int {
	switch {
	case rank >= capacity[k]:
		return 1
	case rank < capacity[k-1]:
		return -1
	}
	return 0
}
