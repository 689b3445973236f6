package word

import (
	"slices"

	"github.com/densehttp/dense/encoding/internal/wire"
)

// stride is how many bytes are moved at once, whatever a token's length.
const stride = 16

// Vocabulary numbers tokens from 0, in the order in which they are added.
// The zero Vocabulary is empty.
type Vocabulary struct {
	// entries holds each token behind its length. At least stride bytes of
	// capacity follow the last.
	entries []byte
	starts  []uint32 // where each token's entry starts
	index   index    // lags behind until a lookup needs it, so receivers have none
}

// Len returns the number of tokens.
func (v *Vocabulary) Len() int { return len(v.starts) }

// Token returns the bytes of a token.
func (v *Vocabulary) Token(id uint32) []byte { return v.Entry(id)[1:] }

// Entry returns a token as it is spelled in a stream: its length, then its bytes.
func (v *Vocabulary) Entry(id uint32) []byte {
	entry := v.entries[v.starts[id]:]
	return entry[:1+int(entry[0])]
}

// Add appends a token of 1 to MaxLen bytes and returns its id.
func (v *Vocabulary) Add(token []byte) uint32 {
	start := len(v.entries)
	v.starts = append(wire.Grow(v.starts, 1), uint32(start))
	v.entries = append(wire.Grow(v.entries, 1+len(token)+stride), byte(len(token)))
	if len(token) <= stride && cap(token) >= stride {
		v.entries = v.entries[:start+1+len(token)]
		*(*[stride]byte)(v.entries[start+1:][:stride]) = [stride]byte(token[:stride])
	} else {
		v.entries = append(v.entries, token...)
	}
	return uint32(len(v.starts) - 1)
}

// ReadEntry adds the token that is spelled at src[at:] and returns where the
// spelling ends, or -1 if it is malformed.
func (v *Vocabulary) ReadEntry(src []byte, at int) int {
	end := entryEnd(src, at)
	if end >= 0 {
		v.Add(src[at+1 : end])
	}
	return end
}

func entryEnd(src []byte, at int) int {
	if at >= len(src) || src[at] == 0 || at+1+int(src[at]) > len(src) {
		return -1
	}
	return at + 1 + int(src[at])
}

// Parse makes v the vocabulary of a sequence of entries, and reports whether
// that is well formed.
func (v *Vocabulary) Parse(entries []byte) bool {
	const typicalEntry = 8
	*v = Vocabulary{starts: make([]uint32, 0, len(entries)/typicalEntry)}
	v.setEntries(entries)
	for at := 0; at < len(entries); {
		v.starts = append(v.starts, uint32(at))
		if at = entryEnd(entries, at); at < 0 {
			return false
		}
	}
	return true
}

func (v *Vocabulary) setEntries(entries []byte) {
	v.entries = append(slices.Grow(v.entries[:0], len(entries)+stride), entries...)
}

// Truncate drops the tokens from id n on. It is for vocabularies that have
// seen no lookup.
func (v *Vocabulary) Truncate(n int) {
	if n < len(v.starts) {
		v.entries, v.starts = v.entries[:v.starts[n]], v.starts[:n]
	}
}

// Render appends the text of a sequence of tokens, implied spaces included.
// It reports false if that is longer than limit.
func (v *Vocabulary) Render(dst []byte, ids []uint32, limit int) ([]byte, bool) {
	at, limit := len(dst), len(dst)+limit
	dst = slices.Grow(dst, limit-at+1+MaxLen)
	dst = dst[:cap(dst)]
	entries, starts := v.entries[:cap(v.entries)], v.starts
	joins := 0 // 1 after a word that a space may follow
	for _, id := range ids {
		entry := entries[starts[id]:]
		size, token := int(entry[0]), (*[stride]byte)(entry[1:])
		isWord := int(class[token[0]])
		dst[at] = ' '
		at += joins & isWord
		*(*[stride]byte)(dst[at:]) = *token
		joins = isWord
		if size > stride {
			copy(dst[at:], entry[1:1+size])
			joins &= bit(size != MaxLen)
		}
		if at += size; at > limit {
			return nil, false
		}
	}
	return dst[:at], true
}

// Footprint estimates the memory that a sender needs for v. It depends on the
// tokens alone, so sender and receiver agree on it.
func (v *Vocabulary) Footprint() int {
	const perToken = 4 + 3*slotSize
	return len(v.entries) + perToken*len(v.starts)
}

// Size returns the memory that v holds.
func (v *Vocabulary) Size() int {
	return cap(v.entries) + 4*cap(v.starts) + slotSize*cap(v.index.slots)
}

// CopyFrom makes v a copy of src.
func (v *Vocabulary) CopyFrom(src *Vocabulary) {
	v.setEntries(src.entries)
	v.starts = append(v.starts[:0], src.starts...)
	v.index = index{append(v.index.slots[:0], src.index.slots...), src.index.known}
}

// Save appends v in the form that Load reads.
func (v *Vocabulary) Save(dst []byte) []byte { return wire.AppendBytes(dst, v.entries) }

// Load replaces v with what Save wrote.
func (v *Vocabulary) Load(r *wire.Reader) { r.Require(v.Parse(r.Bytes())) }
