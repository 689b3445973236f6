package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// program is the part of a module that its exports reach.
type program struct {
	linked, moved *module
	byIndex       map[int64]*function
	exports       []*function
	stackSize     int64
	data          []segment
}

type function struct {
	name      string
	typ       signature // as linked
	exported  bool      // it is the wrapper of an export
	locals    []byte    // their types, parameters first
	frameSize int64
	entry     *block
	blocks    []*block // in reverse postorder
	done      bool

	// How it is called; see frame.go.
	argsInMemory    bool
	params, results []slot
	paramLocals     []int64
	readOnEntry     bitsOf // see masks.go
}

func (f *function) newLocal(typ byte) int64 {
	f.locals = append(f.locals, typ)
	return int64(len(f.locals) - 1)
}

func (f *function) walk(visit func(*node)) {
	for _, b := range f.blocks {
		for _, statement := range b.statements {
			statement.walk(visit)
		}
		if b.cond != nil {
			b.cond.walk(visit)
		}
	}
}

// strip rebuilds what linked's exports reach. moved is the same program, linked at another base.
func strip(linked, moved *module) (*program, error) {
	p := &program{linked: linked, moved: moved, byIndex: map[int64]*function{}}
	for _, e := range linked.exports {
		f, err := p.function(e.index, true)
		if err != nil {
			return nil, err
		}
		f.name = e.name
		p.exports = append(p.exports, f)
	}
	p.layOut()
	return p, nil
}

// function rebuilds a function, after all that it calls. Its errors trace the
// calls from the export to the fault.
func (p *program) function(index int64, exported bool) (*function, error) {
	linked := p.linked.funcs[index]
	if f := p.byIndex[index]; f != nil {
		if !f.done {
			return nil, fmt.Errorf("%s: is recursive", f.name)
		}
		return f, nil
	}
	f := &function{name: linked.name, typ: linked.typ, exported: exported}
	p.byIndex[index] = f
	if err := p.rebuild(f, index); err != nil {
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	f.done = true
	return f, nil
}

// Of the runtime, only copy and clear are allowed.
var allowedRuntime = regexp.MustCompile(`^runtime\.(memmove|memclrNoHeapPointers)$`)

func (p *program) rebuild(f *function, index int64) error {
	imported := p.linked.funcs[index].body == nil
	if imported || strings.HasPrefix(f.name, "runtime.") && !allowedRuntime.MatchString(f.name) {
		return errors.New("is not freestanding")
	}
	locals, code, err := readBody(p.linked.funcs[index].body)
	if err != nil {
		return err
	}
	_, movedCode, err := readBody(p.moved.funcs[index].body)
	if err != nil || len(movedCode) != len(code) {
		return errors.New("differs between two links")
	}
	for i, n := range code {
		n.address = (n.op == opI32Const || n.op == opI64Const) && n.imm != movedCode[i].imm
	}
	f.locals = append([]byte(f.typ.params), locals...)
	if !f.intrinsic() {
		if err := f.lift(p.linked, code); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(f.blocks, func(b *block) bool { return b.never }) {
		return errors.New("needs the garbage collector or a growing stack")
	}
	// A forbidden call is the clearer error, so it goes before its arguments.
	f.walk(func(n *node) {
		if err == nil && n.op == opCall {
			n.callee, err = p.function(n.imm, false)
		}
	})
	f.walk(func(n *node) {
		switch {
		case err != nil:
		case n.op == opGlobalGet, n.op == opGlobalSet:
			err = errors.New("uses a closure or the current goroutine")
		case n.address && n.imm < p.linked.dataEnd:
			err = errors.New("uses initialised data, such as a global with a value, a string or a table")
		}
	})
	if err != nil {
		return err
	}
	f.simplify()
	f.promote()
	f.dropMasks()
	return nil
}

var littleEndian = regexp.MustCompile(`^encoding_binary\.littleEndian\.(Put)?Uint(16|32|64)$`)

// intrinsic gives the methods of binary.LittleEndian a body of one load or
// store. Go's own move a byte at a time in WebAssembly.
func (f *function) intrinsic() bool {
	match := littleEndian.FindStringSubmatch(f.name)
	if match == nil {
		return false
	}
	bits, _ := strconv.ParseInt(match[2], 10, 64)
	width := bits / 8
	// The arguments are a slice, and then the value or the result.
	pointer, value := slot{returnAddressSize, 8}, slot{returnAddressSize + 24, width}
	address := apply(opWrap, pointer.load())
	move := value.store(apply(loadOps[width], address))
	if match[1] == "Put" {
		move = apply(storeOps[width], address, value.load())
	}
	f.entry = &block{statements: []*node{move, apply(opReturn)}}
	f.blocks = []*block{f.entry}
	return true
}

// reachable lists roots, and after them all that they call.
func reachable(roots []*function) []*function {
	funcs := slices.Clone(roots)
	for i := 0; i < len(funcs); i++ {
		funcs[i].walk(func(n *node) {
			if n.op == opCall && !slices.Contains(funcs, n.callee) {
				funcs = append(funcs, n.callee)
			}
		})
	}
	return funcs
}
