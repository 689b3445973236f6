//go:build freestanding

package core

const native = false

// storage holds the parts of a model that grow, here at their full size: there
// is no heap, and memory that is never touched costs a browser nothing.
type storage struct {
	history   [maxHistory]uint16
	surprises [maxHistory / blockSize]uint64
	phrases   [maxTable]uint32
	pairs     [maxTable / 2]pair
	words     [maxWords]word
	ranks     [classes][maxWords]uint16
}

func (*Model) reserve()           {}
func (*Model) reserveBlock()      {}
func (*Model) reserveWord(uint32) {}
func (*storage) size() int        { return 0 }
