package main

import (
	"math"
	"math/bits"
	"slices"
)

// Go keeps every integer in 64 bits and masks the narrower ones at each use, as
// promote does at each store. Most of those masks clear bits that are zero
// anyway, or that nothing reads. wasm-opt sees that only within one expression.

const (
	all32 = math.MaxUint32
	all64 = math.MaxUint64
)

// dropMasks rewrites f, whose callees have been rewritten already. The order
// matters: the second pass may leave garbage in bits that the first takes for zero.
func (f *function) dropMasks() {
	f.dropMasksOfZeros()
	f.dropMasksOfUnread()
}

// bitsOf holds some set of bits for each local.
type bitsOf []uint64

// include adds other's bits, and reports whether any is new.
func (s bitsOf) include(other bitsOf) (grew bool) {
	for i := range s {
		grew = grew || other[i]&^s[i] != 0
		s[i] |= other[i]
	}
	return grew
}

// solve sweeps over the blocks until their states settle, and then once more to rewrite.
func (f *function) solve(sweep func(states map[*block]bitsOf, rewrite bool) (grew bool)) {
	states := map[*block]bitsOf{}
	for _, b := range f.blocks {
		states[b] = make(bitsOf, len(f.locals))
	}
	for grew := true; grew; {
		grew = sweep(states, false)
	}
	sweep(states, true)
}

// constantOperand returns the second operand if it is a number. An address is not, as it will move.
func (n *node) constantOperand() (uint64, bool) {
	if len(n.args) != 2 || n.args[1].op != opI64Const || n.args[1].address {
		return 0, false
	}
	return uint64(n.args[1].imm), true
}

func lowBits(n int) uint64 { return 1<<min(n, 64) - 1 }

func (f *function) dropMasksOfZeros() {
	f.solve(func(onEntry map[*block]bitsOf, rewrite bool) (grew bool) {
		for i := range len(f.typ.params) {
			onEntry[f.entry][i] = all64
		}
		for i, local := range f.paramLocals {
			onEntry[f.entry][local] = uint64(f.params[i].mask())
		}
		for _, b := range f.blocks {
			set := slices.Clone(onEntry[b])
			for _, n := range b.statements {
				set.possible(n, rewrite)
			}
			if b.cond != nil {
				set.possible(b.cond, rewrite)
			}
			for _, next := range b.next {
				grew = onEntry[next].include(set) || grew
			}
		}
		return grew
	})
}

// possible returns the bits of n's value that may be set, given those of the locals.
func (s bitsOf) possible(n *node, rewrite bool) uint64 {
	var operands [3]uint64
	for i, arg := range n.args {
		operands[min(i, 2)] = s.possible(arg, rewrite)
	}
	x, y := operands[0], operands[1]
	c, isConstant := n.constantOperand()
	switch a, isAccess := accesses[n.op]; {
	case n.op == opLocalSet:
		s[n.imm] = x
	case n.op == opLocalGet:
		return s[n.imm]
	case n.op == opI64Const && !n.address:
		return uint64(n.imm)
	case isAccess && a.sign == 0:
		return lowBits(8 * int(a.width))
	case n.op == opCall && len(n.callee.results) > 0:
		return uint64(n.callee.results[0].mask())
	case n.op == opI64And:
		if rewrite && isConstant && x&^c == 0 {
			*n = *n.args[0]
		}
		return x & y
	case n.op == opI64Or, n.op == opI64Xor, n.op == opSelect:
		return x | y
	case n.op == opI64Add:
		return lowBits(bits.Len64(x|y) + 1)
	case n.op == opI64Mul:
		return lowBits(bits.Len64(x) + bits.Len64(y))
	case n.op == opI64Shl && isConstant:
		return x << (c % 64)
	case n.op == opI64ShrU && isConstant:
		return x >> (c % 64)
	case n.op == opWrap, n.op == opExtend:
		return x & all32
	case n.op >= opI32Eqz && n.op <= opI64GeU:
		return 1
	case n.op >= opI64Clz && n.op <= opI64Popcnt:
		return 127
	}
	return all64
}

func (f *function) dropMasksOfUnread() {
	f.solve(func(onEntry map[*block]bitsOf, rewrite bool) (grew bool) {
		for _, b := range slices.Backward(f.blocks) {
			read := make(bitsOf, len(f.locals))
			for _, next := range b.next {
				read.include(onEntry[next])
			}
			if b.cond != nil {
				read.demand(b.cond, all64, rewrite)
			}
			for _, n := range slices.Backward(b.statements) {
				read.demand(n, all64, rewrite)
			}
			grew = onEntry[b].include(read) || grew
		}
		f.readOnEntry = onEntry[f.entry]
		return grew
	})
}

// demand notes which bits of the locals are read if the wanted bits of n's value are.
func (s bitsOf) demand(n *node, wanted uint64, rewrite bool) {
	operands := slices.Repeat([]uint64{all64}, len(n.args))
	c, isConstant := n.constantOperand()
	switch a := accesses[n.op]; {
	case n.op == opLocalSet:
		operands[0], s[n.imm] = s[n.imm], 0
	case n.op == opLocalGet:
		s[n.imm] |= wanted
	case a.store:
		operands[1] = lowBits(8 * int(a.width))
	case n.op == opCall:
		for i, local := range n.callee.paramLocals {
			operands[1+i] = n.callee.readOnEntry[local]
		}
	case n.op == opI64And && isConstant:
		operands[0] = wanted & c
	case n.op == opI64And, n.op == opI64Or, n.op == opI64Xor, n.op == opSelect:
		operands[0], operands[1] = wanted, wanted
	case n.op == opI64Add, n.op == opI64Sub, n.op == opI64Mul: // carries only go up
		operands[0], operands[1] = lowBits(bits.Len64(wanted)), lowBits(bits.Len64(wanted))
	case n.op == opI64Shl && isConstant:
		operands[0] = wanted >> (c % 64)
	case n.op == opI64ShrU && isConstant:
		operands[0] = wanted << (c % 64)
	case n.op == opWrap, n.op == opExtend:
		operands[0] = wanted & all32
	}
	for i, arg := range n.args {
		s.demand(arg, operands[i], rewrite)
	}
	switch {
	case !rewrite:
	case n.op == opI64And && isConstant && wanted&^c == 0:
		*n = *n.args[0]
	case n.op == opI64Or:
		// Either side may be the part of a slot that a store has left alone.
		for i, arg := range n.args {
			if mask, ok := arg.constantOperand(); ok && arg.op == opI64And && mask&wanted == 0 && arg.args[0].op == opLocalGet {
				*n = *n.args[1-i]
				break
			}
		}
	}
}
