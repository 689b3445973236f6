// Package onepass holds the published codes that learn as they go.
//
// Sender and receiver start with an empty vocabulary and change it in the same
// way after every word. A new word is sent as an escape codeword followed by
// its spelling. The codes differ in how they turn the ranking into codewords.
package onepass

import (
	"github.com/densehttp/dense/encoding/internal/rank"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// Receiver is what decoding a one-pass code takes.
type Receiver interface {
	// Words returns the vocabulary.
	Words() *word.Vocabulary
	// Decode appends the word ids of a payload, or reports that it is
	// malformed or holds more than limit of them.
	Decode(ids []uint32, payload []byte, limit int) ([]uint32, bool)
	// Full reports whether the model has outgrown memory bytes, and so must
	// start afresh before the next frame.
	Full(memory int) bool
}

// Model is what one side has learned. Encoding and decoding the same words
// leave equal Models, so each side can go on as the other.
type Model interface {
	Receiver
	// Encode appends the codewords of ids, which Words().Intern has just returned.
	Encode(dst []byte, ids []uint32) []byte
	// Size returns the memory that the Model holds.
	Size() int
	// CopyFrom makes the Model a copy of src, which is of the same type.
	CopyFrom(src Model)
	// Save appends the Model in the form that Load reads.
	Save(dst []byte) []byte
	// Load fills a new Model from untrusted bytes, in about memory bytes at most.
	Load(src *wire.Reader, memory int)
}

// ranked is the part that all Models share: a vocabulary and a ranking.
type ranked struct {
	words   word.Vocabulary
	ranking rank.Ranking
}

// Words implements Receiver.
func (m *ranked) Words() *word.Vocabulary { return &m.words }

func (m *ranked) footprint() int { return m.words.Footprint() + m.ranking.Footprint() }

// Full implements Receiver.
func (m *ranked) Full(memory int) bool { return m.footprint() > memory }

// Size implements Model.
func (m *ranked) Size() int { return m.words.Size() + m.ranking.Size() }

func (m *ranked) copyFrom(src *ranked) {
	m.words.CopyFrom(&src.words)
	m.ranking.CopyFrom(&src.ranking)
}

// Save implements Model.
func (m *ranked) Save(dst []byte) []byte { return m.ranking.Save(m.words.Save(dst)) }

// Load implements Model.
func (m *ranked) Load(src *wire.Reader, memory int) {
	m.words.Load(src)
	m.ranking.Load(src, m.words.Len(), memory)
}
