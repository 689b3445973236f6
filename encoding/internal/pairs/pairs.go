// Package pairs numbers pairs of integers. With pairs of a node and a label,
// and the numbers as nodes, that is a trie of about 20 bytes a node.
package pairs

import (
	"math/bits"
	"math/rand/v2"

	"github.com/densehttp/dense/encoding/internal/wire"
)

// Pair is a key of a Table.
type Pair struct{ A, B uint32 }

// Table numbers pairs from 1, in the order in which they are added. The zero
// Table is empty.
type Table struct {
	pairs []Pair
	slots []uint32 // open addressing over pairs, at most half full; 0 is free
}

// multiplier differs from run to run, so no input can be made to collide.
var multiplier = rand.Uint64() | 1

// Len returns the number of pairs, which is also the highest number.
func (t *Table) Len() int { return len(t.pairs) }

// At returns the pair of a number.
func (t *Table) At(number uint32) Pair { return t.pairs[number-1] }

// Find returns the number of p, or 0 if it has none.
func (t *Table) Find(p Pair) uint32 {
	if len(t.slots) == 0 {
		return 0
	}
	return *t.probe(p)
}

// Add returns the number of p, which is Len if p is new.
func (t *Table) Add(p Pair) uint32 {
	if 2*len(t.pairs) >= len(t.slots) {
		const minSlots = 64
		t.slots = make([]uint32, max(minSlots, 2*len(t.slots)))
		for i, old := range t.pairs {
			*t.probe(old) = uint32(i + 1)
		}
	}
	slot := t.probe(p)
	if *slot == 0 {
		t.pairs = append(wire.Grow(t.pairs, 1), p)
		*slot = uint32(len(t.pairs))
	}
	return *slot
}

func (t *Table) probe(p Pair) *uint32 {
	const golden = 0x9E3779B97F4A7C15
	high, low := bits.Mul64(uint64(p.A)<<32|uint64(p.B), multiplier)
	for i := (high ^ low) * golden >> 32; ; i++ {
		slot := &t.slots[i&uint64(len(t.slots)-1)]
		if *slot == 0 || t.pairs[*slot-1] == p {
			return slot
		}
	}
}

// Size returns the memory that t holds.
func (t *Table) Size() int { return 8*cap(t.pairs) + 4*cap(t.slots) }

// CopyFrom makes t a copy of src.
func (t *Table) CopyFrom(src *Table) {
	t.pairs = append(t.pairs[:0], src.pairs...)
	t.slots = append(t.slots[:0], src.slots...)
}
