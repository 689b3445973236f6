package codeword

import "slices"

// Huffman is a canonical Huffman code. On each level of its tree the leaves
// stand to the left of the inner nodes, so the number of leaves on each level
// describes it.
type Huffman struct {
	leaves []uint32 // by codeword length, from 1
	arity  uint32
	tag    uint32 // added to a codeword's first digit
}

// PlainHuffman returns the code that uses every digit of the given width and
// has so many codewords of each length.
func PlainHuffman(bits int, leaves []uint32) Huffman {
	return Huffman{leaves: leaves, arity: 1 << bits}
}

// TaggedHuffman is like PlainHuffman, but spends each digit's highest bit on
// marking the first digit of a codeword.
func TaggedHuffman(bits int, leaves []uint32) Huffman {
	return Huffman{leaves: leaves, arity: 1 << (bits - 1), tag: 1 << (bits - 1)}
}

// Append appends the codeword of a rank.
func (h *Huffman) Append(dst []byte, rank uint32) []byte {
	level := 0
	for ; rank >= h.leaves[level]; level++ {
		rank -= h.leaves[level]
	}
	start := len(dst)
	for ; level > 0; level-- {
		dst = append(dst, byte(rank%h.arity))
		rank = h.leaves[level-1] + rank/h.arity
	}
	dst = append(dst, byte(h.tag+rank))
	slices.Reverse(dst[start:])
	return dst
}

// Next reads the codeword at src[at:], and returns its rank and where it ends.
func (h *Huffman) Next(src []byte, at int) (rank uint32, end int) {
	node, tag := uint32(0), h.tag // node counts from the level's first inner node
	for _, leaves := range h.leaves {
		if at == len(src) || uint32(src[at])-tag >= h.arity {
			break
		}
		node = node*h.arity + uint32(src[at]) - tag
		at++
		if node < leaves {
			return rank + node, at
		}
		node, rank, tag = node-leaves, rank+leaves, 0
	}
	return Invalid, at
}

// Start returns where the codeword that holds src[at] starts. Only a tagged
// code can tell.
func (h *Huffman) Start(src []byte, at int) int {
	for at > 0 && uint32(src[at]) < h.tag {
		at--
	}
	return at
}

// HuffmanLeaves runs Huffman's algorithm for a tree of the given arity on
// counts, which are by rank. It returns the number of codewords of each length.
func HuffmanLeaves(counts []uint32, arity int) []uint32 {
	if len(counts) <= arity {
		return []uint32{uint32(len(counts))}
	}
	// Inner nodes are made in order of rising weight, so two queues do the
	// work of a heap. The first takes only as many children as leave all
	// others full.
	type node struct {
		weight         uint64
		leaves, parent int
	}
	var nodes []node
	leaf, inner := len(counts), 0 // the lightest not yet taken are counts[leaf-1] and nodes[inner]
	for take := 2 + (len(counts)-2)%(arity-1); leaf > 0 || inner < len(nodes)-1; take = arity {
		var n node
		for range take {
			if leaf > 0 && (inner == len(nodes) || uint64(counts[leaf-1]) <= nodes[inner].weight) {
				leaf--
				n.weight += uint64(counts[leaf])
				n.leaves++
			} else {
				n.weight += nodes[inner].weight
				nodes[inner].parent = len(nodes)
				inner++
			}
		}
		nodes = append(nodes, n)
	}
	var leaves []uint32
	depth := make([]int, len(nodes))
	for i, n := range slices.Backward(nodes) {
		if i < len(nodes)-1 {
			depth[i] = depth[n.parent] + 1
		}
		if depth[i] == len(leaves) {
			leaves = append(leaves, 0)
		}
		leaves[depth[i]] += uint32(n.leaves)
	}
	return leaves
}
