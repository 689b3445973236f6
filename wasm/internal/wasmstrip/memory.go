package main

import (
	"encoding/binary"
	"errors"
	"math"
	"os"
	"slices"
)

// segment is bytes that memory starts with.
type segment struct {
	address int64
	bytes   []byte
}

// layOut puts the stack at the bottom of memory, and moves the globals down to
// follow it. They lay above the dropped data, which holds line numbers, so
// otherwise a new comment would make every browser download the module again.
func (p *program) layOut() {
	const alignment = 32 // of the linker's sections
	for _, f := range p.exports {
		p.stackSize = max(p.stackSize, f.stackSize())
	}
	// The extra keeps the deepest frame off address 0, which is nil.
	p.stackSize = p.stackSize&^(alignment-1) + 2*alignment

	addresses := addressesIn(p.exports)
	lowest := int64(math.MaxInt64)
	for _, n := range addresses {
		lowest = min(lowest, n.imm&^(alignment-1))
	}
	for _, n := range addresses {
		n.imm += p.stackSize - lowest
	}
	p.linked.pages += p.stackSize >> 16
}

// stackSize is the most stack that a call of f takes. There is no recursion.
func (f *function) stackSize() int64 {
	var deepest int64
	f.walk(func(n *node) {
		if n.op == opCall {
			deepest = max(deepest, n.callee.stackSize())
		}
	})
	return f.frameSize + returnAddressSize + deepest
}

// addressesIn lists the constants that point to globals, in roots and all that they call.
func addressesIn(roots []*function) []*node {
	var addresses []*node
	for _, f := range reachable(roots) {
		f.walk(func(n *node) {
			if n.address {
				addresses = append(addresses, n)
			}
		})
	}
	return addresses
}

// placePrimer puts a file at the address that the export primer returns and its
// length at the one from primerSize, and drops both exports. A program without
// them needs no file.
func (p *program) placePrimer(file string) error {
	array, hasArray := p.takeAddress("primer")
	size, hasSize := p.takeAddress("primerSize")
	if !hasArray && !hasSize {
		return nil
	}
	if !hasArray || !hasSize || file == "" {
		return errors.New("a primer needs -primer and the exports primer and primerSize, each of which returns the address of a global")
	}
	primer, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	p.data = []segment{{array, primer}, {size, binary.LittleEndian.AppendUint32(nil, uint32(len(primer)))}}
	return nil
}

// takeAddress drops an export, and returns the one address that it mentions.
func (p *program) takeAddress(name string) (int64, bool) {
	i := slices.IndexFunc(p.exports, func(f *function) bool { return f.name == name })
	if i < 0 {
		return 0, false
	}
	addresses := addressesIn(p.exports[i : i+1])
	p.exports = slices.Delete(p.exports, i, i+1)
	if len(addresses) != 1 {
		return 0, false
	}
	return addresses[0].imm, true
}
