package word

import (
	"encoding/binary"
	"slices"

	"github.com/densehttp/dense/encoding/internal/wire"
)

// A cell starts like its token's entry. If the entry is longer than the cell,
// the cell's last four bytes say where it is in full.
const (
	cellSize   = 16
	cellOffset = cellSize - 4
)

// Vocabulary numbers tokens from 0, in the order in which they are added.
// The zero Vocabulary is empty.
type Vocabulary struct {
	// cells has one for each token, so that most cost a single cache miss and
	// move in one piece. What follows a short entry in its cell is undefined.
	cells []byte
	long  []byte // the entries that do not fit their cells
	bytes int    // in all entries
	index index  // lags behind until a lookup needs it, so receivers have none
}

// Len returns the number of tokens.
func (v *Vocabulary) Len() int { return len(v.cells) / cellSize }

// Token returns the bytes of a token.
func (v *Vocabulary) Token(id uint32) []byte { return v.Entry(id)[1:] }

// Entry returns a token as it is spelled in a stream: its length, then its bytes.
func (v *Vocabulary) Entry(id uint32) []byte {
	entry := v.cells[int(id)*cellSize:]
	if entry[0] >= cellSize {
		entry = v.long[binary.LittleEndian.Uint32(entry[cellOffset:]):]
	}
	return entry[:1+int(entry[0])]
}

// Add appends a token of 1 to MaxLen bytes and returns its id.
func (v *Vocabulary) Add(token []byte) uint32 {
	cell := [cellSize]byte{byte(len(token))}
	if copy(cell[1:], token) < len(token) {
		binary.LittleEndian.PutUint32(cell[cellOffset:], uint32(len(v.long)))
		v.long = append(append(wire.Grow(v.long, 1+len(token)), cell[0]), token...)
	}
	v.cells = append(wire.Grow(v.cells, cellSize), cell[:]...)
	v.bytes += 1 + len(token)
	return uint32(v.Len() - 1)
}

// ReadEntry adds the token that is spelled at src[at:] and returns where the
// spelling ends, or -1 if it is malformed.
func (v *Vocabulary) ReadEntry(src []byte, at int) int {
	if at >= len(src) {
		return -1
	}
	size, n := 1+int(src[at]), len(v.cells)
	switch {
	case size == 1 || at+size > len(src):
		return -1
	case size <= cellSize && at+cellSize <= len(src) && n+cellSize <= cap(v.cells):
		v.cells, v.bytes = v.cells[:n+cellSize], v.bytes+size
		*(*[cellSize]byte)(v.cells[n : n+cellSize]) = [cellSize]byte(src[at : at+cellSize])
	default:
		v.Add(src[at+1 : at+size])
	}
	return at + size
}

// maxTokens is more than a sender's largest memory holds. It keeps a forged
// list of tiny entries from taking eight times its size.
const maxTokens = 1 << 25

// Parse makes v the vocabulary of a sequence of entries, and reports whether
// that is well formed.
func (v *Vocabulary) Parse(entries []byte) bool {
	n := 0
	for at := 0; at < len(entries); at += 1 + int(entries[at]) {
		n++
	}
	if n > maxTokens {
		return false
	}
	*v = Vocabulary{cells: make([]byte, 0, n*cellSize)}
	for at := 0; at < len(entries); {
		if at = v.ReadEntry(entries, at); at < 0 {
			return false
		}
	}
	return true
}

// Truncate drops the tokens from id n on. It is for vocabularies that have
// seen no lookup.
func (v *Vocabulary) Truncate(n int) {
	if n == 0 {
		v.cells, v.long, v.bytes = v.cells[:0], v.long[:0], 0
	}
	for v.Len() > n {
		size := len(v.Entry(uint32(v.Len() - 1)))
		if size > cellSize {
			v.long = v.long[:len(v.long)-size]
		}
		v.cells, v.bytes = v.cells[:len(v.cells)-cellSize], v.bytes-size
	}
}

// Render appends the text of a sequence of tokens, implied spaces included.
// It reports false if that is longer than limit.
func (v *Vocabulary) Render(dst []byte, ids []uint32, limit int) ([]byte, bool) {
	at, limit := len(dst), len(dst)+limit
	dst = slices.Grow(dst, limit-at+1+MaxLen)
	dst = dst[:cap(dst)]
	cells := v.cells
	joins := 0 // 1 after a word that a space may follow
	for _, id := range ids {
		from := int(id) * cellSize
		cell := (*[cellSize]byte)(cells[from : from+cellSize])
		size, isWord := int(cell[0]), int(class[cell[1]])
		dst[at] = ' '
		at += joins & isWord
		to := dst[at : at+cellSize]
		binary.LittleEndian.PutUint64(to, binary.LittleEndian.Uint64(cell[1:]))
		binary.LittleEndian.PutUint64(to[7:], binary.LittleEndian.Uint64(cell[8:]))
		joins = isWord
		if size >= cellSize {
			copy(dst[at:], v.Token(id))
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
	return v.bytes + perToken*v.Len()
}

// Size returns the memory that v holds.
func (v *Vocabulary) Size() int { return cap(v.cells) + cap(v.long) + slotSize*cap(v.index.slots) }

// CopyFrom makes v a copy of src.
func (v *Vocabulary) CopyFrom(src *Vocabulary) {
	v.cells, v.long, v.bytes = append(v.cells[:0], src.cells...), append(v.long[:0], src.long...), src.bytes
	v.index = index{append(v.index.slots[:0], src.index.slots...), src.index.known}
}

// Save appends v in the form that Load reads.
func (v *Vocabulary) Save(dst []byte) []byte {
	dst = slices.Grow(wire.AppendInt(dst, v.bytes), v.bytes)
	for id := range uint32(v.Len()) {
		dst = append(dst, v.Entry(id)...)
	}
	return dst
}

// Load replaces v with what Save wrote.
func (v *Vocabulary) Load(r *wire.Reader) { r.Require(v.Parse(r.Bytes())) }
