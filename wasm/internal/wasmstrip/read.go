package main

import (
	"bytes"
	"errors"
	"fmt"
)

const magic = "\x00asm\x01\x00\x00\x00"

// Section ids.
const (
	sectionCustom   = 0
	sectionType     = 1
	sectionImport   = 2
	sectionFunction = 3
	sectionMemory   = 5
	sectionGlobal   = 6
	sectionExport   = 7
	sectionCode     = 10
	sectionData     = 11
)

// Kinds of export.
const (
	exportFunction = 0
	exportMemory   = 2
)

// module is what matters of the Go linker's output.
type module struct {
	funcs   []linkedFunc // imports first, as calls count them
	exports []export
	pages   int64
	dataEnd int64 // globals from here up start as zeros
}

type linkedFunc struct {
	name string
	typ  signature
	body []byte
}

// signature holds value types, a byte each.
type signature struct{ params, results string }

type export struct {
	name  string
	index int64
}

var errMalformed = errors.New("malformed module")

// reader reads WebAssembly's binary forms. After an error it returns zeros.
type reader struct {
	data []byte
	err  error
}

func (r *reader) take(n int64) []byte {
	if n < 0 || n > int64(len(r.data)) {
		r.data, r.err = nil, errMalformed
		return nil
	}
	b := r.data[:n]
	r.data = r.data[n:]
	return b
}

func (r *reader) byte() byte {
	if b := r.take(1); b != nil {
		return b[0]
	}
	return 0
}

// leb reads a base-128 number and returns how many bits it had.
func (r *reader) leb() (value int64, bits int) {
	for b := byte(0x80); b >= 0x80; bits += 7 {
		b = r.byte()
		value |= int64(b&0x7F) << bits
	}
	return value, bits
}

func (r *reader) unsigned() int64 {
	value, _ := r.leb()
	return value
}

func (r *reader) signed() int64 {
	value, bits := r.leb()
	unused := max(64-bits, 0)
	return value << unused >> unused
}

func (r *reader) sized() []byte { return r.take(r.unsigned()) }

// each calls read for every element of a vector.
func (r *reader) each(read func(i int64)) {
	for i := range r.unsigned() {
		if r.err != nil {
			return
		}
		read(i)
	}
}

func readModule(data []byte) (*module, error) {
	data, ok := bytes.CutPrefix(data, []byte(magic))
	if !ok {
		return nil, errMalformed
	}
	var (
		m       module
		types   []signature
		imports int64
		file    = reader{data: data}
	)
	for len(file.data) > 0 {
		id := file.byte()
		r := &reader{data: file.sized()}
		switch id {
		case sectionType:
			r.each(func(int64) {
				r.byte()
				types = append(types, signature{string(r.sized()), string(r.sized())})
			})
		case sectionImport:
			imports = r.unsigned() // Go imports nothing but functions
			m.funcs = make([]linkedFunc, imports)
		case sectionFunction:
			r.each(func(int64) { m.funcs = append(m.funcs, linkedFunc{typ: types[r.unsigned()]}) })
		case sectionMemory:
			r.take(2) // one memory, with no maximum
			m.pages = r.unsigned()
		case sectionExport:
			r.each(func(int64) {
				name, kind, index := string(r.sized()), r.byte(), r.unsigned()
				if kind == exportFunction && name != "_initialize" {
					m.exports = append(m.exports, export{name, index})
				}
			})
		case sectionCode:
			r.each(func(i int64) { m.funcs[imports+i].body = r.sized() })
		case sectionData:
			r.each(func(int64) {
				r.take(2) // memory 0, i32.const
				start := r.signed()
				r.byte()
				m.dataEnd = max(m.dataEnd, start+int64(len(r.sized())))
			})
		case sectionCustom:
			const functionNames = 1
			if string(r.sized()) == "name" && r.byte() == functionNames {
				r.unsigned()
				r.each(func(int64) {
					index := r.unsigned()
					m.funcs[index].name = string(r.sized())
				})
			}
		}
		if err := errors.Join(file.err, r.err); err != nil {
			return nil, err
		}
	}
	return &m, nil
}

// readBody returns the types of a function's locals and its instructions, without operands.
func readBody(body []byte) (locals []byte, code []*node, err error) {
	r := &reader{data: body}
	r.each(func(int64) {
		count := r.unsigned()
		locals = append(locals, bytes.Repeat([]byte{r.byte()}, int(count))...)
	})
	for len(r.data) > 0 {
		n := &node{op: int(r.byte())}
		switch n.op {
		case opUnreachable, opEnd, opReturn:
		case opNop:
			continue
		case opBlock, opLoop, opIf:
			r.byte()
		case opBr, opBrIf, opCall, opLocalGet, opLocalSet, opLocalTee, opGlobalGet, opGlobalSet:
			n.imm = r.unsigned()
		case opI32Const, opI64Const:
			n.imm = r.signed()
		case opBrTable:
			r.each(func(int64) { n.table = append(n.table, r.unsigned()) })
			n.table = append(n.table, r.unsigned())
		case opCallIndirect:
			return nil, nil, errors.New("makes an indirect call, through an interface, a closure or a function value")
		default:
			if n.op == opPrefix {
				n.op = opPrefix<<8 | int(r.byte())
			}
			if _, _, known := arity(n.op); !known {
				return nil, nil, fmt.Errorf("uses instruction %#x, but only integer arithmetic is supported", n.op)
			}
			if _, ok := accesses[n.op]; ok {
				r.unsigned() // alignment
				n.imm = r.unsigned()
			}
			r.take(int64(memoryOperands(n.op)))
		}
		code = append(code, n)
	}
	return locals, code, r.err
}

// memoryOperands is how many memory indexes, all zero, follow the opcode.
func memoryOperands(op int) int {
	switch op {
	case opMemoryCopy:
		return 2
	case opMemoryFill:
		return 1
	}
	return 0
}
