package main

// maxUnrolled is the longest copy or clear of constant size that becomes loads
// and stores. Engines call out of line for memory.copy, and a struct that is
// copied whole could not live in locals.
const maxUnrolled = 64

// simplify makes every use of the frame that needs no pointer a plain load or store.
func (f *function) simplify() {
	for _, b := range f.blocks {
		b.statements = expand(b.statements, f.unroll)
	}
	f.walk(func(n *node) {
		if _, ok := accesses[n.op]; ok {
			if offset, ok := frameAddress(n.args[0]); ok {
				n.args[0], n.imm = frameBase(), n.imm+offset
			}
		}
	})
}

// frameAddress reports whether n is the frame's address plus a constant.
func frameAddress(n *node) (offset int64, ok bool) {
	switch {
	case n.op == opWrap, n.op == opExtend:
		return frameAddress(n.args[0])
	case n.op == opI64Add && n.args[1].op == opI64Const:
		offset, ok = frameAddress(n.args[0])
		return offset + n.args[1].imm, ok
	}
	return 0, n.op == opFrame
}

// unroll spells out a short copy or clear. Go copies by a constant size only
// where source and destination are the same or apart.
func (f *function) unroll(n *node) []*node {
	if n.op != opMemoryCopy && n.op != opMemoryFill || n.args[2].op != opI32Const || n.args[2].imm > maxUnrolled {
		return []*node{n}
	}
	var statements []*node
	// hold evaluates an address once.
	hold := func(address *node) *node {
		if _, ok := frameAddress(address); ok {
			return address
		}
		local := f.newLocal(typeI32)
		statements = append(statements, tree(opLocalSet, local, address))
		return tree(opLocalGet, local)
	}
	to, from := hold(n.args[0]), n.args[1]
	if n.op == opMemoryCopy {
		from = hold(from)
	}
	for offset, width := int64(0), int64(8); offset < n.args[2].imm; offset += width {
		for offset+width > n.args[2].imm {
			width /= 2
		}
		value := constant(0) // Go fills with nothing else
		if n.op == opMemoryCopy {
			value = tree(loadOps[width], offset, from)
		}
		statements = append(statements, tree(storeOps[width], offset, to, value))
	}
	return statements
}
