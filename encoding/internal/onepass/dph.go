package onepass

import (
	"slices"

	"github.com/densehttp/dense/encoding/internal/wire"
)

// DPH is the dynamic word-based byte-oriented Huffman code.
//
// A tree is a Huffman tree if its nodes can be listed by falling weight with
// siblings side by side. So the ranking is the tree: it lists the nodes below
// the root, inner node g has the ranks from g*arity on as its children, and a
// node's digit is its rank modulo the arity. The escape is a leaf of weight 0
// at the first unused rank. When that is a family's last place, a new word
// turns it into an inner node, so every arity-th item of the ranking is one.
type DPH struct {
	ranked
	bits uint32 // the width of a digit
}

// NewDPH returns the initial model for digits of the given width.
func NewDPH(bits int) *DPH { return &DPH{bits: uint32(bits)} }

func (m *DPH) lastDigit() uint32 { return 1<<m.bits - 1 }

func (m *DPH) isInner(item uint32) bool { return item&m.lastDigit() == m.lastDigit() }

// parent returns the rank of a node's parent. The root's children have none.
func (m *DPH) parent(rank uint32) (uint32, bool) {
	if rank <= m.lastDigit() {
		return 0, false
	}
	return m.ranking.Rank(rank&^m.lastDigit() - 1), true
}

// Encode implements Model.
func (m *DPH) Encode(dst []byte, ids []uint32) []byte {
	for _, id := range ids {
		if item := id + id/m.lastDigit(); item < m.ranking.Len() {
			rank := m.ranking.Rank(item)
			dst = m.appendPath(dst, rank)
			m.count(rank)
		} else {
			dst = m.appendNew(dst, m.words.Entry(id))
			m.count(m.addLeaf())
		}
	}
	return dst
}

// appendNew appends the escape and a spelling. The places behind the escape in
// its family are vacant, so where enough are, the n-th stands for the escape
// and the length n at once.
func (m *DPH) appendNew(dst, entry []byte) []byte {
	escape := m.ranking.Len()
	if length := uint32(entry[0]); escape&m.lastDigit()+length <= m.lastDigit() {
		escape, entry = escape+length, entry[1:]
	}
	return append(m.appendPath(dst, escape), entry...)
}

// readNew reads the spelling that follows an unused rank. It returns where
// that ends, or -1 if it is malformed.
func (m *DPH) readNew(rank uint32, payload []byte, at int) int {
	end := at + int(rank-m.ranking.Len())
	if end == at {
		return m.words.ReadEntry(payload, at)
	}
	if end > len(payload) {
		return -1
	}
	m.words.Add(payload[at:end])
	return end
}

func (m *DPH) appendPath(dst []byte, rank uint32) []byte {
	start := len(dst)
	for more := true; more; rank, more = m.parent(rank) {
		dst = append(dst, byte(rank&m.lastDigit()))
	}
	slices.Reverse(dst[start:])
	return dst
}

// Decode implements Receiver.
func (m *DPH) Decode(ids []uint32, payload []byte, _ int) ([]uint32, bool) {
	family := uint32(0) // the rank of the first child of the node reached
	for at := 0; at < len(payload); {
		rank := family + uint32(payload[at])
		at++
		if rank >= m.ranking.Len() {
			if at = m.readNew(rank, payload, at); at < 0 {
				return nil, false
			}
			rank = m.addLeaf()
		}
		item := m.ranking.Item(rank)
		if m.isInner(item) {
			family = item + 1
			continue
		}
		ids = append(ids, item-item>>m.bits)
		m.count(rank)
		family = 0
	}
	return ids, family == 0
}

func (m *DPH) addLeaf() uint32 {
	rank := m.ranking.Add()
	if m.isInner(rank) {
		return m.ranking.Add()
	}
	return rank
}

// count adds 1 to the weight of a leaf and of its ancestors, each of which
// first trades places, subtree and all, with the first node of its weight.
func (m *DPH) count(rank uint32) {
	r := &m.ranking
	// A leaf whose only sibling is the escape weighs as much as its parent,
	// with which it must not trade places.
	if parent, ok := m.parent(rank); ok && parent == r.Top(rank) {
		if parent == rank-1 {
			m.count(parent)
			r.Promote(rank)
			return
		}
		r.Swap(parent, rank-1)
	}
	for more := true; more; {
		rank, more = m.parent(r.Promote(rank))
	}
}

// CopyFrom implements Model.
func (m *DPH) CopyFrom(src Model) { m.copyFrom(&src.(*DPH).ranked) }

// Load implements Model.
func (m *DPH) Load(src *wire.Reader, memory int) {
	m.words.Load(src)
	nodes := m.words.Len()
	if nodes > 0 {
		nodes += (nodes - 1) / int(m.lastDigit())
	}
	if m.ranking.Load(src, nodes, memory); !src.OK() {
		return
	}
	// With true weights, and parents before children, the tree is a Huffman
	// tree, whose depth is logarithmic.
	r := &m.ranking
	for first := m.lastDigit() + 1; first < r.Len(); first += m.lastDigit() + 1 {
		weight := uint64(0)
		for rank := first; rank <= first+m.lastDigit() && rank < r.Len(); rank++ {
			weight += uint64(r.Count(rank))
		}
		parent, _ := m.parent(first)
		src.Require(parent < first && weight == uint64(r.Count(parent)))
	}
	src.Require(nodes == 0 || r.Count(r.Len()-1) > 0)
}
