// Package rank keeps the items of a vocabulary in order of falling frequency.
package rank

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/densehttp/dense/encoding/internal/wire"
)

// Ranking orders items, which are numbered from 0 as they are added, by how
// often each has been counted. Items of one count form a block. To count an
// item is to swap it with the first of its block and then move the block's
// border past it, which takes constant time. The zero Ranking is empty.
type Ranking struct {
	order []entry  // by rank
	ranks []uint32 // by item
	// top[n] is the number of items counted more than n times, and so the
	// rank at which block n starts. It is longer than the highest count.
	top []uint32
}

type entry struct{ item, count uint32 }

// Len returns the number of items. It is also the first unused rank, whose
// codeword announces a new word in most one-pass codes.
func (r *Ranking) Len() uint32 { return uint32(len(r.order)) }

// Item returns the item at a rank.
func (r *Ranking) Item(rank uint32) uint32 { return r.order[rank].item }

// Count returns how often the item at a rank has been counted.
func (r *Ranking) Count(rank uint32) uint32 { return r.order[rank].count }

// Rank returns the rank of an item.
func (r *Ranking) Rank(item uint32) uint32 { return r.ranks[item] }

// Top returns the first rank that has the same count as rank.
func (r *Ranking) Top(rank uint32) uint32 { return r.top[r.order[rank].count] }

// Add appends an item with a count of 0. It returns its rank, which for now
// is also its number.
func (r *Ranking) Add() uint32 {
	item := r.Len()
	r.order = append(wire.Grow(r.order, 1), entry{item: item})
	r.ranks = append(wire.Grow(r.ranks, 1), item)
	if len(r.top) == 0 {
		r.top = append(r.top, 0)
	}
	return item
}

// Promote counts the item at a rank once more, and returns its new rank.
func (r *Ranking) Promote(rank uint32) uint32 {
	e := r.order[rank]
	top := r.top[e.count]
	r.top[e.count]++
	other := r.order[top].item
	r.order[rank].item, r.ranks[other] = other, rank
	r.order[top], r.ranks[e.item] = entry{e.item, e.count + 1}, top
	if int(e.count)+1 == len(r.top) {
		r.top = append(r.top, 0)
	}
	return top
}

// Warm loads what promoting the items will need. In a loop without branches
// the cache misses overlap, where later they would follow one another.
func (r *Ranking) Warm(items []uint32) {
	if len(r.order) < 1<<15 {
		return // it is in the cache
	}
	sum, last := uint32(0), r.Len()-1
	for _, item := range items {
		sum += r.order[r.ranks[min(item, last)]].count
	}
	runtime.KeepAlive(sum)
}

// Swap exchanges the items at two ranks of one block.
func (r *Ranking) Swap(a, b uint32) {
	r.order[a], r.order[b] = r.order[b], r.order[a]
	r.ranks[r.order[a].item], r.ranks[r.order[b].item] = a, b
}

// Footprint estimates the memory that r needs, from its contents alone.
func (r *Ranking) Footprint() int { return 12*len(r.order) + 4*len(r.top) }

// Size returns the memory that r holds.
func (r *Ranking) Size() int { return 8*cap(r.order) + 4*cap(r.ranks) + 4*cap(r.top) }

// CopyFrom makes r a copy of src.
func (r *Ranking) CopyFrom(src *Ranking) {
	r.order = append(r.order[:0], src.order...)
	r.ranks = append(r.ranks[:0], src.ranks...)
	r.top = append(r.top[:0], src.top...)
}

// Save appends r, without its length, in the form that Load reads.
func (r *Ranking) Save(dst []byte) []byte {
	for _, e := range r.order {
		dst = wire.AppendInt(wire.AppendInt(dst, e.item), e.count)
	}
	return dst
}

// Load replaces r with a saved Ranking of n items, whose counts may take at
// most memory bytes.
func (r *Ranking) Load(src *wire.Reader, n, memory int) {
	*r = Ranking{}
	if n == 0 {
		return
	}
	r.order, r.ranks = make([]entry, n), make([]uint32, n)
	count := memory / 4
	for rank := range r.order {
		item := src.Int(n - 1)
		count = src.Int(count)
		r.order[rank], r.ranks[item] = entry{uint32(item), uint32(count)}, uint32(rank)
	}
	for rank, e := range r.order {
		src.Require(r.ranks[e.item] == uint32(rank)) // no item comes twice
	}
	r.top = make([]uint32, r.order[0].count+1)
	above := n
	for count := range r.top {
		for above > 0 && int(r.order[above-1].count) <= count {
			above--
		}
		r.top[count] = uint32(above)
	}
}

// Sort is the ranking of the two-pass codes, which know every count at once.
// It returns the items that counts describes by falling count, equal ones in
// their own order.
func Sort(counts []uint32) []uint32 {
	items := make([]uint32, len(counts))
	for i := range items {
		items[i] = uint32(i)
	}
	slices.SortFunc(items, func(a, b uint32) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	return items
}
