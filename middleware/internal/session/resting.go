package session

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/densehttp/dense/internal/sessioncode"
)

// A resting session is its key, its facts, and then numbers and texts, each a
// uvarint or led by one:
//
//	the code's name, the root's depth, the count of nodes
//	each node, parents first: its parent's index, name, work, whether it was named, message
//	the count of leaves, and their indexes
//	each parcel: its place, and its node's index plus one
//
// Only the process that wrote it reads it, and the cache has checked its bytes.
// So the form has no version, and the reader trusts it.

func (s *session) marshal() []byte {
	nodes := slices.SortedFunc(maps.Values(s.nodes), func(a, b *node) int { return cmp.Compare(a.depth, b.depth) })
	index := make(map[*node]int, len(nodes))
	b := append(make([]byte, 0, sessionOverhead+s.logBytes), s.key[:]...)
	b, _ = binary.Append(b, binary.LittleEndian, &s.facts) // its size is fixed
	number := func(n int) { b = binary.AppendUvarint(b, uint64(n)) }
	text := func(t string) { number(len(t)); b = append(b, t...) }

	text(s.code.Name)
	number(s.root.depth)
	number(len(nodes))
	for i, n := range nodes {
		index[n] = i
		number(index[n.parent])
		text(n.name)
		number(int(min(n.path.work-cmp.Or(n.parent, n).path.work, maxRebuild)))
		if n.named {
			number(1)
		} else {
			number(0)
		}
		number(len(n.wire))
		b = append(b, n.wire...)
	}
	number(len(s.leaves))
	for _, leaf := range s.leaves {
		number(index[leaf])
	}
	for _, p := range s.packed {
		if number(int(p.place)); p.node == nil {
			number(0)
		} else {
			number(index[p.node] + 1)
		}
	}
	return b
}

// unmarshal fills an empty session, whose messages then point into b.
func (s *session) unmarshal(b []byte) error {
	if key(b) != s.key {
		return errStranger
	}
	s.borrowed = int64(len(b))
	read, _ := binary.Decode(b[len(s.key):], binary.LittleEndian, &s.facts)
	b = b[len(s.key)+read:]
	number := func() int {
		n, size := binary.Uvarint(b)
		b = b[size:]
		return int(n)
	}
	text := func() (t []byte) {
		if size := number(); size > 0 {
			t, b = b[:size:size], b[size:]
		}
		return t
	}

	s.tree = newTree(s.spares)
	s.code, s.root.depth = sessioncode.Lookup(string(text())), number()
	nodes := make([]*node, number())
	for i := range nodes {
		parent, name, work, named, wire := number(), string(text()), number(), number() == 1, text()
		if i == 0 {
			s.root.name, s.nodes = name, map[string]*node{name: s.root}
			nodes[i] = s.root
		} else {
			nodes[i] = s.link(nodes[parent], name, wire, int64(work))
		}
		nodes[i].named = named
	}
	for range number() {
		s.leaves = append(s.leaves, nodes[number()])
	}
	for role := range s.packed {
		s.packed[role].place = uint8(number())
		if i := number(); i > 0 {
			s.packed[role].node = nodes[i-1]
		}
	}
	return nil
}
