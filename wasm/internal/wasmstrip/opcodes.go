package main

// The integer instructions of WebAssembly that have names here.
const (
	opUnreachable  = 0x00
	opNop          = 0x01
	opBlock        = 0x02
	opLoop         = 0x03
	opIf           = 0x04
	opElse         = 0x05
	opEnd          = 0x0B
	opBr           = 0x0C
	opBrIf         = 0x0D
	opBrTable      = 0x0E
	opReturn       = 0x0F
	opCall         = 0x10
	opCallIndirect = 0x11
	opSelect       = 0x1B
	opLocalGet     = 0x20
	opLocalSet     = 0x21
	opLocalTee     = 0x22
	opGlobalGet    = 0x23
	opGlobalSet    = 0x24
	opI32Load      = 0x28
	opI64Load      = 0x29
	opI32Load8U    = 0x2D
	opI64Load8S    = 0x30
	opI64Load8U    = 0x31
	opI64Load16S   = 0x32
	opI64Load16U   = 0x33
	opI64Load32S   = 0x34
	opI64Load32U   = 0x35
	opI32Store     = 0x36
	opI64Store     = 0x37
	opI32Store8    = 0x3A
	opI64Store8    = 0x3C
	opI64Store16   = 0x3D
	opI64Store32   = 0x3E
	opI32Const     = 0x41
	opI64Const     = 0x42
	opI32Eqz       = 0x45
	opI64Eqz       = 0x50
	opI64LtU       = 0x54
	opI64GeU       = 0x5A
	opI32Clz       = 0x67
	opI32Popcnt    = 0x69
	opI32Add       = 0x6A
	opI32Sub       = 0x6B
	opI64Clz       = 0x79
	opI64Popcnt    = 0x7B
	opI64Add       = 0x7C
	opI64Sub       = 0x7D
	opI64Mul       = 0x7E
	opI64DivS      = 0x7F
	opI64And       = 0x83
	opI64Or        = 0x84
	opI64Xor       = 0x85
	opI64Shl       = 0x86
	opI64ShrU      = 0x88
	opI64Rotr      = 0x8A
	opWrap         = 0xA7 // i32.wrap_i64
	opExtend       = 0xAD // i64.extend_i32_u
	opI64Extend8S  = 0xC2
	opI64Extend16S = 0xC3
	opI64Extend32S = 0xC4
	opPrefix       = 0xFC
	opMemoryCopy   = opPrefix<<8 | 0x0A
	opMemoryFill   = opPrefix<<8 | 0x0B

	// opFrame is not WebAssembly. It stands for the stack pointer after the
	// prologue, which is the address of the function's frame.
	opFrame = -1
)

// Value types.
const (
	typeI32  = 0x7F
	typeI64  = 0x7E
	typeFunc = 0x60
	typeNone = 0x40
)

// access describes a load or a store.
type access struct {
	width int64
	store bool
	i32   bool // the value is an i32, not an i64
	sign  int  // the instruction that sign-extends a loaded value, if any
}

var accesses = map[int]access{
	opI32Load:    {width: 4, i32: true},
	opI32Load8U:  {width: 1, i32: true},
	opI64Load:    {width: 8},
	opI64Load8S:  {width: 1, sign: opI64Extend8S},
	opI64Load8U:  {width: 1},
	opI64Load16S: {width: 2, sign: opI64Extend16S},
	opI64Load16U: {width: 2},
	opI64Load32S: {width: 4, sign: opI64Extend32S},
	opI64Load32U: {width: 4},
	opI32Store:   {width: 4, store: true, i32: true},
	opI32Store8:  {width: 1, store: true, i32: true},
	opI64Store:   {width: 8, store: true},
	opI64Store8:  {width: 1, store: true},
	opI64Store16: {width: 2, store: true},
	opI64Store32: {width: 4, store: true},
}

// The zero-extending loads and the stores of an i64, by width.
var (
	loadOps  = map[int64]int{1: opI64Load8U, 2: opI64Load16U, 4: opI64Load32U, 8: opI64Load}
	storeOps = map[int64]int{1: opI64Store8, 2: opI64Store16, 4: opI64Store32, 8: opI64Store}
)

// arity returns how many operands a plain instruction takes and whether it
// leaves a value. Control instructions and floating point are not known.
func arity(op int) (operands int, value, known bool) {
	if a, ok := accesses[op]; ok {
		if a.store {
			return 2, false, true
		}
		return 1, true, true
	}
	switch {
	case op == opLocalGet, op == opGlobalGet, op == opI32Const, op == opI64Const:
		return 0, true, true
	case op == opLocalSet, op == opGlobalSet:
		return 1, false, true
	case op == opI32Eqz, op == opI64Eqz, op == opWrap, op == opExtend,
		op >= opI32Clz && op <= opI32Popcnt, op >= opI64Clz && op <= opI64Popcnt,
		op >= opI64Extend8S && op <= opI64Extend32S:
		return 1, true, true
	case op > opI32Eqz && op <= opI64GeU, op >= opI32Add && op <= opI64Rotr:
		return 2, true, true
	case op == opSelect:
		return 3, true, true
	case op == opMemoryCopy, op == opMemoryFill:
		return 3, false, true
	}
	return 0, false, false
}

// node is an instruction, and in a tree also its operands.
type node struct {
	op      int
	imm     int64   // constant, index, offset or depth
	args    []*node // operands, in order
	body    []*node // the statements under an if
	table   []int64 // the depths of a br_table
	callee  *function
	address bool // a constant that is the address of a global
}

func tree(op int, imm int64, args ...*node) *node { return &node{op: op, imm: imm, args: args} }
func apply(op int, args ...*node) *node           { return tree(op, 0, args...) }
func constant(v int64) *node                      { return tree(opI64Const, v) }
func frameBase() *node                            { return apply(opFrame) }

// walk visits n and then all below it.
func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, arg := range n.args {
		arg.walk(visit)
	}
	for _, statement := range n.body {
		statement.walk(visit)
	}
}
