package word

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// index is an open-addressing table from tokens to ids, at most half full.
type index struct {
	slots []slot // a power of two of them
	known int    // the tokens below this id are in slots
}

// slot holds a token's key, which is never 0. The key of a short token is the
// token itself under its length, so most lookups touch nothing but the slot.
// That of a longer one is a hash under the byte 0xFF.
type slot struct {
	key uint64
	id  uint32
}

const (
	slotSize = 16
	maxShort = 7
	longKey  = 0xFF << 56
	minSlots = 256
)

// The hashes differ from run to run, so no text can be made to collide. They
// have no effect on the output.
var (
	seed       = maphash.MakeSeed()
	multiplier = rand.Uint64() | 1
)

func keyOf(token []byte) uint64 {
	if len(token) > maxShort {
		return maphash.Bytes(seed, token) | longKey
	}
	var padded [8]byte
	copy(padded[:], token)
	return shortKey(padded[:], len(token))
}

// shortKey reads 8 bytes and keeps the first size of them.
func shortKey(b []byte, size int) uint64 {
	return binary.LittleEndian.Uint64(b)&(1<<(8*size&63)-1) | uint64(size)<<56
}

func (x *index) home(key uint64) int {
	high, low := bits.Mul64(key, multiplier)
	const golden = 0x9E3779B97F4A7C15
	return int((high^low)*golden>>33) & (len(x.slots) - 1)
}

// Intern appends the id of each token of text, adding those that are new. A
// new token's id is thus one more than any before it.
func (v *Vocabulary) Intern(ids []uint32, text []byte, spans []Span) []uint32 {
	v.catchUp()
	ids = slices.Grow(ids, len(spans))
	for _, span := range spans {
		token := text[span.Start:span.End]
		var key uint64
		if len(token) <= maxShort && cap(token) >= 8 {
			key = shortKey(token[:8], len(token))
			if s := v.index.slots[v.index.home(key)]; s.key == key {
				ids = append(ids, s.id)
				continue
			}
		} else {
			key = keyOf(token)
		}
		s := v.probe(key, token)
		if s.key == 0 {
			*s = slot{key, v.Add(token)}
			v.index.known++
			v.catchUp()
		}
		ids = append(ids, s.id)
	}
	return ids
}

// Find returns the id of a token.
func (v *Vocabulary) Find(token []byte) (id uint32, ok bool) {
	v.catchUp()
	s := v.probe(keyOf(token), token)
	return s.id, s.key != 0
}

// probe returns the token's slot, or the empty one where it belongs.
func (v *Vocabulary) probe(key uint64, token []byte) *slot {
	slots := v.index.slots
	for i := v.index.home(key); ; i = (i + 1) & (len(slots) - 1) {
		s := &slots[i]
		if s.key == 0 || s.key == key && (key < longKey || bytes.Equal(v.Token(s.id), token)) {
			return s
		}
	}
}

// catchUp indexes the tokens that Add has added, and makes room for one more.
func (v *Vocabulary) catchUp() {
	x := &v.index
	if 2*v.Len() >= len(x.slots) {
		x.slots, x.known = make([]slot, max(minSlots, 1<<bits.Len(uint(2*v.Len())))), 0
	}
	for ; x.known < v.Len(); x.known++ {
		token := v.Token(uint32(x.known))
		key := keyOf(token)
		if s := v.probe(key, token); s.key == 0 {
			*s = slot{key, uint32(x.known)}
		}
	}
}

// Count adds the tokens of text to counts, which is by id, and returns it.
func (v *Vocabulary) Count(counts []uint32, text []byte, spans []Span, s *Scratch) []uint32 {
	s.IDs = v.Intern(s.IDs[:0], text, spans)
	counts = append(counts, make([]uint32, v.Len()-len(counts))...)
	for _, id := range s.IDs {
		counts[id]++
	}
	return counts
}
