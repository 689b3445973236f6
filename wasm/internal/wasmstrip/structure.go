package main

import (
	"errors"
	"slices"
)

// structurer writes basic blocks as nested blocks, loops and ifs, by the method
// of Norman Ramsey's "Beyond Relooper" (2022): a block with one way in is
// written where it is jumped to, and one with several follows a wasm block that
// its immediate dominator opens.
type structurer struct {
	*emitter
	order  map[*block]int      // position in reverse postorder
	merges map[*block][]*block // for each block, those with several ways in that it dominates, last first
	merge  map[*block]bool
	loop   map[*block]bool
	labels []*block // for each open construct, where a branch to it leads
}

func reversePostorder(entry *block) []*block {
	var order []*block
	seen := map[*block]bool{}
	var visit func(*block)
	visit = func(b *block) {
		if seen[b] {
			return
		}
		seen[b] = true
		for _, next := range b.next {
			visit(next)
		}
		order = append(order, b)
	}
	visit(entry)
	slices.Reverse(order)
	return order
}

// structure writes blocks, which are in reverse postorder.
func structure(e *emitter, blocks []*block) error {
	s := &structurer{
		emitter: e,
		order:   map[*block]int{},
		merges:  map[*block][]*block{},
		merge:   map[*block]bool{},
		loop:    map[*block]bool{},
	}
	for i, b := range blocks {
		s.order[b] = i
	}
	// Where every loop has one entry, forward edges alone decide dominance.
	dominator := map[*block]*block{}
	common := func(a, b *block) *block {
		for a != b {
			if s.order[a] < s.order[b] {
				a, b = b, a
			}
			a = dominator[a]
		}
		return a
	}
	for _, b := range blocks {
		for _, next := range b.next {
			switch {
			case s.order[next] <= s.order[b]:
				if common(b, next) != next {
					return errors.New("jumps into the middle of a loop")
				}
				s.loop[next] = true
			case dominator[next] == nil:
				dominator[next] = b
			default:
				dominator[next], s.merge[next] = common(dominator[next], b), true
			}
		}
	}
	for _, b := range slices.Backward(blocks) {
		if s.merge[b] {
			s.merges[dominator[b]] = append(s.merges[dominator[b]], b)
		}
	}
	s.subtree(blocks[0])
	return nil
}

// subtree writes b and all that it dominates.
func (s *structurer) subtree(b *block) {
	if s.loop[b] {
		s.open(opLoop, b)
		defer s.close()
	}
	for _, merge := range s.merges[b] {
		s.open(opBlock, merge)
	}
	for _, statement := range b.statements {
		s.tree(statement)
	}
	switch len(b.next) {
	case 1:
		s.jump(b, b.next[0])
	case 2:
		s.tree(b.cond)
		s.open(opIf, nil)
		s.jump(b, b.next[0])
		s.bytes(opElse)
		s.jump(b, b.next[1])
		s.close()
	}
	for _, merge := range slices.Backward(s.merges[b]) {
		s.close()
		s.subtree(merge)
	}
}

func (s *structurer) jump(from, to *block) {
	if s.order[to] > s.order[from] && !s.merge[to] {
		s.subtree(to)
		return
	}
	s.bytes(opBr)
	s.unsigned(len(s.labels) - 1 - slices.Index(s.labels, to))
}

func (s *structurer) open(op byte, label *block) {
	s.bytes(op, typeNone)
	s.labels = append(s.labels, label)
}

func (s *structurer) close() {
	s.bytes(opEnd)
	s.labels = s.labels[:len(s.labels)-1]
}
