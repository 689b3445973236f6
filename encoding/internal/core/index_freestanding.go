//go:build freestanding

package core

// index is as in index_native.go, at its full size.
type index struct {
	current bool
	byText  [2 * maxWords]uint16
	rankOf  [maxWords]uint16
}

// TextSeed keeps anybody from writing words that collide, once it is odd and
// random. It does not affect the output.
var TextSeed uint64

func (k key) hash(uint8) int { return int((k.low*TextSeed + k.high) * TextSeed >> (64 - 17)) }

func (*index) reserve(uint32)          {}
func (*index) size() int               { return 0 }
func (*index) copyFrom(*index, uint32) {}
