// Package recent remembers what has been seen lately, in a fixed amount of memory.
package recent

import (
	"encoding/binary"
	"sync/atomic"
)

// ways is how many places a key may take.
const ways = 4

// Set holds fingerprints of keys, and forgets some as others arrive. It is safe
// for concurrent use.
type Set struct {
	slots []atomic.Uint64
	turn  atomic.Uint32
}

// New returns a Set that takes about size bytes, 8 for each key.
func New(size int64) *Set { return &Set{slots: make([]atomic.Uint64, max(size/8/ways, 1)*ways)} }

// Has reports whether key, a cryptographic hash, has been added lately.
func (s *Set) Has(key [32]byte) bool {
	places, mark := s.find(key)
	for i := range places {
		if places[i].Load() == mark {
			return true
		}
	}
	return false
}

// Add adds key, and reports whether it was there already.
func (s *Set) Add(key [32]byte) bool {
	if s.Has(key) {
		return true
	}
	places, mark := s.find(key)
	for i := range places {
		if places[i].CompareAndSwap(0, mark) {
			return false
		}
	}
	places[s.turn.Add(1)%ways].Store(mark)
	return false
}

func (s *Set) find(key [32]byte) (places []atomic.Uint64, mark uint64) {
	first := binary.LittleEndian.Uint64(key[:]) % uint64(len(s.slots)/ways) * ways
	return s.slots[first : first+ways], binary.LittleEndian.Uint64(key[8:]) | 1
}
