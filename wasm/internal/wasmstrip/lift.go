package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// Go's functions take the block to resume at as local 0, and keep a copy of
// the stack pointer, which is global 0, in local 1. The wrappers of exports
// have plain parameters and use the global alone.
const (
	localResume = 0
	localSP     = 1
	globalSP    = 0

	returnAddressSize = 8
)

var (
	// Calls that never return become traps.
	panics = regexp.MustCompile(`^runtime\.(panic\w+|goPanic\w+|gopanic|sigpanic)$`)
	// Code that makes these calls never runs: the stack is fixed, nothing is
	// collected, and nothing is suspended.
	neverCalled = regexp.MustCompile(`^(runtime\.(morestack\w*|notInitialized|gcWriteBarrier\d|wbZero|wbMove)|wasm_pc_f_loop_export)$`)
)

// block is a basic block. It ends in a jump to its one successor, in a choice
// between two (the first if cond holds), or, with none, in a return or a trap.
type block struct {
	statements []*node
	cond       *node
	next       []*block
	never      bool // it makes a call that cannot happen
}

// lifter turns one function's instructions into blocks.
//
// The compiler lays a function out as a br_table followed by segments, each
// closed by an end. A jump stores a number in localResume and returns to the
// br_table. Within a segment, the only nesting is an if without an else.
type lifter struct {
	*function
	linked   *module
	table    []int64  // the segment for each value of localResume
	segments []*block // the first block of each
	current  *block
	stack    []*node
}

func (f *function) lift(linked *module, code []*node) error {
	l := &lifter{function: f, linked: linked}
	code = l.simplifyStackPointer(code)
	wrappers := 0 // the blocks and loop that open the function
	for code[wrappers].op == opBlock || code[wrappers].op == opLoop {
		wrappers++
	}
	code = code[wrappers:]
	if len(code) > 2 && code[1].op == opBrTable {
		l.table, code = code[1].table, code[3:]
	}
	// One segment for each end is more than enough; the rest are never reached.
	for range wrappers + 2 {
		l.segments = append(l.segments, new(block))
	}
	f.entry = l.segments[0]
	l.current = f.entry
	if err := l.read(code); err != nil {
		return err
	}
	f.tidy()
	return nil
}

// simplifyStackPointer makes every read of the stack pointer an opFrame and
// every write a global.set, and spells each local.tee out.
func (l *lifter) simplifyStackPointer(code []*node) []*node {
	var out []*node
	for _, n := range code {
		isSP := !l.exported && n.imm == localSP
		switch {
		case n.op == opLocalSet && isSP: // a reload of the copy from the global
			out = out[:len(out)-1]
		case n.op == opLocalTee && isSP:
		case n.op == opLocalTee:
			out = append(out, tree(opLocalSet, n.imm), tree(opLocalGet, n.imm))
		case n.op == opLocalGet && isSP, n.op == opGlobalGet && n.imm == globalSP:
			out = append(out, frameBase())
		default:
			out = append(out, n)
		}
	}
	return out
}

func (l *lifter) read(code []*node) error {
	var afterIf *block // where the open if ends
	segment := 0
	for i := 0; i < len(code); i++ {
		n := code[i]
		switch n.op {
		case opIf:
			then := new(block)
			afterIf = new(block)
			l.current.cond, l.current.next = l.pop(1)[0], []*block{then, afterIf}
			l.current = then
		case opEnd:
			next := afterIf
			if next == nil {
				segment++
				next = l.segments[segment]
			}
			l.leave(next)
			l.current, afterIf, l.stack = next, nil, nil
		case opBr:
			last := len(l.current.statements) - 1
			resume := l.current.statements[last]
			if resume.op != opLocalSet || resume.imm != localResume || resume.args[0].op != opI32Const {
				return errors.New("has a branch that the Go compiler did not write")
			}
			l.current.statements = l.current.statements[:last]
			l.leave(l.segments[l.table[min(int(resume.args[0].imm), len(l.table)-1)]])
		case opReturn:
			// Only the wrapper of an export has a real result.
			if l.exported {
				n.args = l.stack
			}
			l.stack = nil
			l.add(n)
			l.leave()
		case opUnreachable:
			l.trap()
		case opCall:
			skip, err := l.call(n, code[i+1:])
			if err != nil {
				return err
			}
			i += skip
		case opFrame:
			l.stack = append(l.stack, n)
		default:
			if err := l.plain(n); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *lifter) plain(n *node) error {
	operands, value, known := arity(n.op)
	if !known || operands > len(l.stack) {
		return fmt.Errorf("has instruction %#x where the Go compiler does not put it", n.op)
	}
	n.args = l.pop(operands)
	switch {
	case value:
		l.stack = append(l.stack, n)
	case n.op != opGlobalSet || n.imm != globalSP:
		l.add(n)
	case n.args[0].op == opI32Sub:
		// The prologue or a call; call takes its own move back.
		l.frameSize += n.args[0].args[1].imm
	}
	return nil
}

// call handles a call, and returns how many of the instructions that follow only
// serve to suspend the caller.
func (l *lifter) call(n *node, following []*node) (skip int, err error) {
	callee := l.linked.funcs[n.imm]
	if callee.name == "runtime.wasmDiv" { // differs from the instruction only for MinInt64 / -1
		l.stack = append(l.stack, apply(opI64DivS, l.pop(2)...))
		return 0, nil
	}
	// A call by Go's convention pushes a return address first.
	if last := len(l.current.statements) - 1; last >= 0 && isReturnAddress(l.current.statements[last]) {
		l.current.statements = l.current.statements[:last]
		l.frameSize -= returnAddressSize
		switch following[0].op {
		case opBrIf:
			skip = 1
		case opIf:
			for skip = 1; following[skip-1].op != opEnd; {
				skip++
			}
		default:
			return 0, fmt.Errorf("calls %s in an unknown way", callee.name)
		}
	} else if !neverCalled.MatchString(callee.name) {
		return 0, fmt.Errorf("calls %s, which is not freestanding", callee.name)
	}
	l.stack = nil
	switch {
	case panics.MatchString(callee.name):
		l.current.statements = nil
		l.trap()
	case neverCalled.MatchString(callee.name):
		l.current.never = true
		l.stack = append(l.stack, constant(0)) // the write barrier's result
	default:
		l.add(n)
	}
	return skip, nil
}

func isReturnAddress(n *node) bool {
	return n.op == opI64Store && n.imm == 0 && n.args[0].op == opFrame && n.args[1].address
}

func (l *lifter) pop(n int) []*node {
	rest := len(l.stack) - n
	top := slices.Clone(l.stack[rest:])
	l.stack = l.stack[:rest]
	return top
}

func (l *lifter) add(n *node) { l.current.statements = append(l.current.statements, n) }

// leave ends the current block. What follows goes to a block that nothing reaches.
func (l *lifter) leave(next ...*block) {
	l.current.next = next
	l.current = new(block)
}

func (l *lifter) trap() {
	l.add(apply(opUnreachable))
	l.leave()
}

// tidy drops the branches that are never taken, makes jumps skip empty blocks,
// and turns each branch to a trap into a statement.
func (f *function) tidy() {
	for _, b := range reversePostorder(f.entry) {
		for i := range b.next {
			b.next[i] = skipEmpty(b.next[i])
		}
		for i, to := range b.next {
			if b.cond == nil || !to.never && !to.traps() {
				continue
			}
			if to.traps() {
				if i == 1 {
					b.cond = apply(opI32Eqz, b.cond)
				}
				b.statements = append(b.statements, trapIf(b.cond))
			}
			b.cond, b.next = nil, []*block{b.next[1-i]}
			break
		}
	}
	f.blocks = reversePostorder(f.entry)
}

func (b *block) traps() bool { return len(b.statements) == 1 && b.statements[0].op == opUnreachable }

func trapIf(cond *node) *node {
	return &node{op: opIf, args: []*node{cond}, body: []*node{apply(opUnreachable)}}
}

func skipEmpty(b *block) *block {
	const limit = 100 // an empty endless loop has no end to skip to
	for i := 0; i < limit && len(b.statements) == 0 && len(b.next) == 1 && !b.never; i++ {
		b = b.next[0]
	}
	return b
}
