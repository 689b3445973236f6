package main

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// A Go frame, from the stack pointer up, holds the arguments and results of
// the calls that the function makes, its variables, its return address, and
// then its own arguments and results, which lie in the caller's frame.
//
// Every slot that no pointer can reach becomes a local. Arguments then travel
// as parameters, the first result as the result and the others in globals.
// A function that takes the address of an argument keeps Go's convention.
// Either way, parameter 0 is the caller's stack pointer.

// slot is a range of a frame that is loaded or stored whole.
type slot struct{ offset, width int64 }

func (s slot) overlaps(t slot) bool {
	return s.offset < t.offset+t.width && t.offset < s.offset+s.width
}
func (s slot) shifted(by int64) slot { return slot{s.offset + by, s.width} }
func (s slot) mask() int64           { return int64(uint64(math.MaxUint64) >> (64 - 8*s.width)) }
func (s slot) load() *node           { return tree(loadOps[s.width], s.offset, frameBase()) }
func (s slot) store(v *node) *node   { return tree(storeOps[s.width], s.offset, frameBase(), v) }

func compareSlots(a, b slot) int {
	return cmp.Or(cmp.Compare(a.offset, b.offset), cmp.Compare(a.width, b.width))
}

// frameSlot reports the slot that n loads or stores, if it does.
func frameSlot(n *node) (slot, bool) {
	a, ok := accesses[n.op]
	if !ok || n.args[0].op != opFrame {
		return slot{}, false
	}
	return slot{n.imm, a.width}, true
}

// promote rewrites f, whose callees have been promoted already.
func (f *function) promote() {
	for _, b := range f.blocks {
		b.statements = expand(b.statements, spellCall)
	}
	incoming := f.frameSize + returnAddressSize // where the caller's frame begins
	loaded, stored := map[slot]bool{}, map[slot]bool{}
	pinned := int64(math.MaxInt64) // the lowest offset in f's own frame that a pointer reaches
	f.walk(func(n *node) {
		if s, ok := frameSlot(n); ok && accesses[n.op].store {
			stored[s] = true
		} else if ok {
			loaded[s] = true
		}
		for _, offset := range escapes(n) {
			if offset >= incoming {
				f.argsInMemory = true
			} else {
				pinned = min(pinned, offset)
			}
		}
	})

	used := maps.Clone(loaded)
	maps.Copy(used, stored)
	p := promotion{locals: map[slot]int64{}}
	for _, s := range slices.SortedFunc(maps.Keys(used), compareSlots) {
		switch {
		case s.offset < incoming && s.offset+s.width > pinned, s.offset >= incoming && f.argsInMemory:
			continue
		case s.offset >= incoming:
			if loaded[s] {
				f.params = append(f.params, s.shifted(-incoming))
			}
			if stored[s] {
				f.results = append(f.results, s.shifted(-incoming))
			}
		}
		p.slots = append(p.slots, s)
		p.locals[s] = f.newLocal(typeI64)
	}
	p.scratch = f.newLocal(typeI64)
	for _, s := range f.params {
		f.paramLocals = append(f.paramLocals, p.locals[s.shifted(incoming)])
	}
	for _, b := range f.blocks {
		b.statements = expand(b.statements, func(n *node) []*node { return f.spellReturn(n, incoming) })
	}
	f.walk(p.replaceLoad)
	for _, b := range f.blocks {
		b.statements = expand(b.statements, p.replaceStore)
	}
}

// escapes lists the offsets in the frame whose addresses n takes. Go's pointers
// stay within their variables, so none reaches below its own offset.
func escapes(n *node) []int64 {
	if n.op == opCall {
		if n.callee.argsInMemory {
			return []int64{0}
		}
		return nil
	}
	var offsets []int64
	for i, arg := range n.args {
		_, direct := frameSlot(n)
		switch {
		case arg.op == opFrame && n.op != opExtend && (!direct || i > 0):
			offsets = append(offsets, 0)
		case arg.op == opExtend && arg.args[0].op == opFrame:
			var offset int64
			if n.op == opI64Add && i == 0 && n.args[1].op == opI64Const {
				offset = n.args[1].imm
			}
			offsets = append(offsets, offset)
		}
	}
	return offsets
}

// spellCall makes a call load its arguments from the frame and store its results there.
func spellCall(n *node) []*node {
	if n.op != opCall {
		return []*node{n}
	}
	n.args = []*node{frameBase()}
	for _, s := range n.callee.params {
		n.args = append(n.args, s.load())
	}
	statements := []*node{n}
	for i, s := range n.callee.results {
		if i == 0 {
			statements[0] = s.store(n)
		} else {
			statements = append(statements, s.store(tree(opGlobalGet, int64(i-1))))
		}
	}
	return statements
}

// spellReturn makes a return load the results from the frame.
func (f *function) spellReturn(n *node, incoming int64) []*node {
	var statements []*node
	if n.op == opReturn {
		for i, s := range f.results {
			if value := s.shifted(incoming).load(); i == 0 {
				n.args = []*node{value}
			} else {
				statements = append(statements, tree(opGlobalSet, int64(i-1), value))
			}
		}
	}
	return append(statements, n)
}

// promotion maps slots to locals, which hold their bytes zero-extended.
type promotion struct {
	slots   []slot
	locals  map[slot]int64
	scratch int64
}

func (p *promotion) local(n *node) (slot, int64, bool) {
	s, inFrame := frameSlot(n)
	local, promoted := p.locals[s]
	return s, local, inFrame && promoted
}

func (p *promotion) replaceLoad(n *node) {
	a := accesses[n.op]
	_, local, ok := p.local(n)
	if !ok || a.store {
		return
	}
	value := tree(opLocalGet, local)
	if a.sign != 0 {
		value = apply(a.sign, value)
	}
	if a.i32 {
		value = apply(opWrap, value)
	}
	*n = *value
}

// replaceStore also updates every local that shares bytes with the slot, since
// frames are reused at different widths. The optimizer drops what is never read.
func (p *promotion) replaceStore(n *node) []*node {
	s, _, ok := p.local(n)
	if !ok {
		return []*node{n}
	}
	value := n.args[1]
	if accesses[n.op].i32 {
		value = apply(opExtend, value)
	}
	statements := []*node{tree(opLocalSet, p.scratch, apply(opI64And, value, constant(s.mask())))}
	for _, t := range p.slots {
		if !t.overlaps(s) {
			continue
		}
		value, covered := tree(opLocalGet, p.scratch), s.mask()
		if shift := 8 * (s.offset - t.offset); shift > 0 {
			value, covered = apply(opI64Shl, value, constant(shift)), covered<<shift
		} else if shift < 0 {
			value, covered = apply(opI64ShrU, value, constant(-shift)), int64(uint64(covered)>>-shift)
		}
		if covered&^t.mask() != 0 {
			value = apply(opI64And, value, constant(t.mask()))
		}
		if kept := t.mask() &^ covered; kept != 0 {
			value = apply(opI64Or, value, apply(opI64And, tree(opLocalGet, p.locals[t]), constant(kept)))
		}
		statements = append(statements, tree(opLocalSet, p.locals[t], value))
	}
	return statements
}

func expand(statements []*node, with func(*node) []*node) []*node {
	var out []*node
	for _, n := range statements {
		out = append(out, with(n)...)
	}
	return out
}
