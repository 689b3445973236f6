// Package spec is a slow decoder that follows docs/format.md line by line, with
// its names and its bare numbers, and shares no code with the real one. Tests
// hold the two to each other, and so keep that page exact.
package spec

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// ErrInvalid is any fault in the input.
var ErrInvalid = errors.New("spec: invalid message")

const ring = 1 << 20

type word struct {
	text         []byte
	class, known int
	next         [6]int
	live         bool
}

type pair struct{ first, second, check int }

type distribution struct {
	edge      [17]int
	tag, uses int
}

// Model is a receiver's state.
type Model struct {
	sum   uint32
	words [65536]word
	free  int // ids from 1 to this are live
	ranks [9][]int
	turns [9][15]uint32

	history                  [ring]uint16
	surprise                 [ring]uint8
	lately                   uint64
	head, filled             int
	pointer, matched, anchor int
	phrases                  []uint32
	pairs                    []pair
	load                     uint32

	w       [21760]int16
	d       [4815]distribution
	guesses [16384]int

	// The frame being decoded.
	code, width uint64
	payload     []byte
	out         []byte
	n           int
	corrupt     bool
}

// New returns the initial model, given the primer's frame.
func New(primer []byte) (*Model, error) {
	m := new(Model)
	m.blank()
	_, err := m.frames(primer)
	return m, err
}

func (m *Model) blank() {
	*m = Model{head: 4, filled: 4, phrases: make([]uint32, 8192), pairs: make([]pair, 4096)}
	for d := range m.d {
		for i := range m.d[d].edge {
			m.d[d].edge[i] = 2047 * i
		}
	}
}

// Decode decodes one whole message.
func (m *Model) Decode(message []byte) ([]byte, error) {
	if len(message) < 6 || message[0] != 0xDE || message[1] != 1 || binary.LittleEndian.Uint32(message[2:]) != m.sum {
		return nil, ErrInvalid
	}
	return m.frames(message[6:])
}

func (m *Model) frames(input []byte) ([]byte, error) {
	table := crc32.MakeTable(crc32.Castagnoli)
	var text []byte
	for {
		tag, at := varint(input)
		n, kind, last := tag>>3, tag>>1&3, tag&1 == 1
		size := n
		if kind == 0 {
			var more int
			size, more = varint(input[at:])
			at += more
		}
		if tag < 0 || size < 0 || n > 65536 || size > 65600 || kind == 3 || n == 0 && (kind != 1 || !last) || len(input) < at+size+4 {
			return nil, ErrInvalid
		}
		plain := input[at : at+size]
		sum := crc32.Update(m.sum, table, input[:at+size])
		if kind == 0 {
			plain = m.tokens(plain, n)
			sum = crc32.Update(sum, table, plain)
		}
		if m.corrupt || len(plain) != n || sum != binary.LittleEndian.Uint32(input[at+size:]) {
			return nil, ErrInvalid
		}
		if kind == 2 {
			m.blank()
		}
		m.sum, text, input = sum, append(text, plain...), input[at+size+4:]
		if last {
			return text, nil
		}
	}
}

// varint returns -1 for a malformed number.
func varint(b []byte) (value, size int) {
	v, size := binary.Uvarint(b)
	if size <= 0 || size > 3 || size > 1 && b[size-1] == 0 {
		return -1, 0
	}
	return int(v), size
}
