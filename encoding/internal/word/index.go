package word

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// index is an open-addressing table from tokens to ids, at most 2/3 full.
type index struct {
	slots []slot // a power of two of them
	known int    // the tokens below this id are in slots
}

// slot holds a token's key and id. The key of a short token is the token
// itself and its length, so most lookups touch nothing but the slot. That of a
// longer one is a hash and longKey.
type slot struct {
	head uint64
	tail uint32 // 0 in a free slot
	id   uint32
}

const (
	slotSize = 16
	maxShort = 11
	longKey  = 0xFF << 24
	minSlots = 256
)

// The hashes differ from run to run, so no text can be made to collide. They
// have no effect on the output.
var (
	seed = maphash.MakeSeed()
	salt = [2]uint64{rand.Uint64(), rand.Uint64()}
)

// masks[n] selects the first n bytes of a key.
var masks = func() (masks [maxShort + 1]slot) {
	for n := range masks {
		masks[n] = slot{head: 1<<(8*min(n, 8)) - 1, tail: 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

func keyOf(token []byte) slot {
	if len(token) > maxShort {
		return slot{head: maphash.Bytes(seed, token), tail: longKey}
	}
	var padded [maxShort + 1]byte
	copy(padded[:], token)
	return shortKey(&padded, len(token))
}

func shortKey(b *[maxShort + 1]byte, size int) slot {
	return slot{
		head: binary.LittleEndian.Uint64(b[:]) & masks[size].head,
		tail: binary.LittleEndian.Uint32(b[8:])&masks[size].tail | uint32(size)<<24,
	}
}

func (x *index) home(key slot) int {
	const golden = 0x9E3779B97F4A7C15
	high, low := bits.Mul64(key.head^salt[0], uint64(key.tail)^salt[1])
	return int((high^low)*golden>>33) & (len(x.slots) - 1)
}

// Intern appends the id of each token of text, adding those that are new. A
// new token's id is thus one more than any before it.
func (v *Vocabulary) Intern(ids []uint32, text []byte, spans []Span) []uint32 {
	v.catchUp()
	ids = slices.Grow(ids, len(spans))
	var keys, found [128]slot
	for batch := range slices.Chunk(spans, len(keys)) {
		for i, span := range batch {
			if token := text[span.Start:span.End]; len(token) <= maxShort && cap(token) > maxShort {
				keys[i] = shortKey((*[maxShort + 1]byte)(token[:maxShort+1]), len(token))
			} else {
				keys[i] = keyOf(token)
			}
		}
		// A large table misses the cache. In a loop without branches the
		// misses overlap, instead of following one another.
		for i := range batch {
			found[i] = v.index.slots[v.index.home(keys[i])]
		}
		for i, span := range batch {
			id := found[i].id
			if key := keys[i]; found[i].head != key.head || found[i].tail != key.tail || key.tail == longKey {
				id = v.intern(key, text[span.Start:span.End])
			}
			ids = append(ids, id)
		}
	}
	return ids
}

func (v *Vocabulary) intern(key slot, token []byte) uint32 {
	s := v.probe(key, token)
	if s.tail == 0 {
		*s = slot{key.head, key.tail, v.Add(token)}
		v.index.known++
		v.catchUp()
	}
	return s.id
}

// Find returns the id of a token.
func (v *Vocabulary) Find(token []byte) (id uint32, ok bool) {
	v.catchUp()
	s := v.probe(keyOf(token), token)
	return s.id, s.tail != 0
}

// probe returns the token's slot, or the free one where it belongs.
func (v *Vocabulary) probe(key slot, token []byte) *slot {
	slots := v.index.slots
	for i := v.index.home(key); ; i = (i + 1) & (len(slots) - 1) {
		s := &slots[i]
		if s.tail == 0 || s.head == key.head && s.tail == key.tail && (key.tail != longKey || bytes.Equal(v.Token(s.id), token)) {
			return s
		}
	}
}

// catchUp indexes the tokens that Add has added, and makes room for one more.
// It enters old tokens first, so the common ones stay in their home slots.
func (v *Vocabulary) catchUp() {
	x := &v.index
	if need := v.Len() + v.Len()/2; need >= len(x.slots) {
		x.slots, x.known = make([]slot, max(minSlots, 1<<bits.Len(uint(need)))), 0
	}
	for ; x.known < v.Len(); x.known++ {
		token := v.Token(uint32(x.known))
		key := keyOf(token)
		if s := v.probe(key, token); s.tail == 0 {
			*s = slot{key.head, key.tail, uint32(x.known)}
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
