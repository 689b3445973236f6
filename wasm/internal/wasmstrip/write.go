package main

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// writer writes WebAssembly's binary forms.
type writer struct{ data []byte }

func (w *writer) bytes(b ...byte) { w.data = append(w.data, b...) }
func (w *writer) unsigned(n int)  { w.data = binary.AppendUvarint(w.data, uint64(n)) }

func (w *writer) signed(n int64) {
	for ; n < -0x40 || n >= 0x40; n >>= 7 {
		w.bytes(byte(n) | 0x80)
	}
	w.bytes(byte(n) & 0x7F)
}

func (w *writer) sized(b []byte) {
	w.unsigned(len(b))
	w.bytes(b...)
}

// section writes a section that is a vector of count elements.
func (w *writer) section(id byte, count int, element func(w *writer, i int)) {
	var content writer
	content.unsigned(count)
	for i := range count {
		element(&content, i)
	}
	w.bytes(id)
	w.sized(content.data)
}

func (p *program) encode() ([]byte, error) {
	funcs := reachable(p.exports)
	bodies := make([][]byte, len(funcs))
	globals := 0
	for i, f := range funcs {
		var err error
		if bodies[i], err = p.encodeBody(f, funcs); err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
		globals = max(globals, len(f.results)-1)
	}
	w := &writer{data: []byte(magic)}
	w.section(sectionType, len(funcs), func(w *writer, i int) {
		typ := funcs[i].signature()
		w.bytes(typeFunc)
		w.sized([]byte(typ.params))
		w.sized([]byte(typ.results))
	})
	w.section(sectionFunction, len(funcs), (*writer).unsigned)
	w.section(sectionMemory, 1, func(w *writer, _ int) {
		const hasMaximum = 1
		w.bytes(hasMaximum)
		w.unsigned(int(p.linked.pages))
		w.unsigned(int(p.linked.pages))
	})
	w.section(sectionGlobal, globals, func(w *writer, _ int) {
		const mutable = 1
		w.bytes(typeI64, mutable, opI64Const, 0, opEnd)
	})
	w.section(sectionExport, len(p.exports)+1, func(w *writer, i int) {
		if i == len(p.exports) {
			w.sized([]byte("memory"))
			w.bytes(exportMemory, 0)
			return
		}
		w.sized([]byte(p.exports[i].name))
		w.bytes(exportFunction)
		w.unsigned(i)
	})
	w.section(sectionCode, len(funcs), func(w *writer, i int) { w.sized(bodies[i]) })
	w.section(sectionData, len(p.data), func(w *writer, i int) {
		w.bytes(0, opI32Const)
		w.signed(p.data[i].address)
		w.bytes(opEnd)
		w.sized(p.data[i].bytes)
	})
	return w.data, nil
}

func (f *function) signature() signature {
	if f.exported {
		return f.typ
	}
	i32, i64 := string(rune(typeI32)), string(rune(typeI64))
	return signature{i32 + strings.Repeat(i64, len(f.params)), strings.Repeat(i64, min(len(f.results), 1))}
}

// emitter writes one function's trees.
type emitter struct {
	writer
	funcs []*function
	base  int // the index of the first of function.locals
	frame int // the local that holds the frame's address
}

func (p *program) encodeBody(f *function, funcs []*function) ([]byte, error) {
	e := &emitter{funcs: funcs}
	locals := append(slices.Clone(f.locals), typeI32)
	top := tree(opI32Const, p.stackSize)
	if f.exported {
		e.frame = len(f.locals)
		locals = locals[len(f.typ.params):]
	} else {
		e.base = 1 + len(f.params)
		e.frame = e.base + len(f.locals)
		top = tree(opLocalGet, int64(-e.base))
	}
	e.unsigned(len(locals))
	for _, typ := range locals {
		e.bytes(1, typ)
	}
	e.tree(tree(opLocalSet, int64(len(f.locals)), apply(opI32Sub, top, tree(opI32Const, f.frameSize+returnAddressSize))))
	for i, local := range f.paramLocals {
		e.tree(tree(opLocalSet, local, tree(opLocalGet, int64(1+i-e.base))))
	}
	err := structure(e, f.blocks)
	e.bytes(opUnreachable, opEnd)
	return e.data, err
}

func (e *emitter) tree(n *node) {
	for _, arg := range n.args {
		e.tree(arg)
	}
	switch n.op {
	case opFrame:
		e.bytes(opLocalGet)
		e.unsigned(e.frame)
		return
	case opMemoryCopy, opMemoryFill:
		e.bytes(opPrefix)
	}
	e.bytes(byte(n.op))
	switch n.op {
	case opLocalGet, opLocalSet:
		e.unsigned(e.base + int(n.imm))
	case opGlobalGet, opGlobalSet:
		e.unsigned(int(n.imm))
	case opI32Const, opI64Const:
		e.signed(n.imm)
	case opCall:
		e.unsigned(slices.Index(e.funcs, n.callee))
	case opIf:
		e.bytes(typeNone)
		for _, statement := range n.body {
			e.tree(statement)
		}
		e.bytes(opEnd)
	default:
		if _, ok := accesses[n.op]; ok {
			e.bytes(0) // alignment is only a hint, and one value compresses best
			e.unsigned(int(n.imm))
		}
		e.bytes(make([]byte, memoryOperands(n.op))...)
	}
}
