//go:build !purego

package core

import "golang.org/x/sys/cpu"

// The loop over tokens has a twin in assembly, which takes half the instructions.
// It checks no bounds: it relies on the invariants that validSnapshot lists, which
// no input can break. The tests hold it to the Go code on hostile input too, and
// the tag purego leaves it out.
var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

func (m *Model) tokenLoop() {
	if accelerated {
		tokenLoopAVX2(m)
	} else {
		m.tokenLoopPortable()
	}
}

func tokenLoopAVX2(m *Model)

// These are parts of it, which take their arguments in registers. Go cannot call them.

func shiftStep()     //nolint:unused // see above
func symbolStep()    //nolint:unused // see above
func comesNextStep() //nolint:unused // see above
func scanStep()      //nolint:unused // see above

var goldenNumber uint64 = golden //nolint:unused // see above

// symbol is symbolPortable, which it jumps to if it must.
//
//go:noescape
func symbol(m *Model, a, b *cdf, s uint32) uint32

var _ = symbolPortable

//go:noescape
func prefetch(a *uint32, b *pair, c *word)

// The assembly leaves what is rare to these.

func goScan(m *Model) uint32                { return uint32(m.scan()) }       //nolint:unused // see above
func goSpell(m *Model, class uint32) uint32 { return uint32(m.spell(class)) } //nolint:unused // see above
func goEndBlock(m *Model)                   { m.endBlock() }                  //nolint:unused // see above

// goRun returns how many tokens are to go one by one, or else codes a run and
// returns 0 if it is whole and -1 if not.
func goRun(m *Model) int32 { //nolint:unused // see above
	span := m.span()
	if span < minSpan {
		return int32(span) + 1
	}
	return int32(oneIf(m.run(span))) - 1
}

// followOrders is word.follow as shuffles of the successors and, in the lane after
// them, the id. It is by place, and then for a first successor and for any other new one.
var followOrders = func() (orders [successors + 2][16]byte) { //nolint:unused // see above
	for i := range orders {
		w := word{known: uint8(oneIf(i != successors))}
		for b := range w.next {
			w.next[b] = byte(b)
		}
		const idLane = (2*successors+1)<<8 | 2*successors
		w.follow(idLane, uint32(min(i, successors)))
		copy(orders[i][:], w.next[:])
	}
	return orders
}()
