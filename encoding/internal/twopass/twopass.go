// Package twopass holds the published codes that count a text's words before
// they encode it. The ranked vocabulary goes ahead of the text, and a word
// keeps one codeword throughout.
package twopass

import (
	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/rank"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// Code gives ranks their codewords.
type Code interface {
	Append(dst []byte, rank uint32) []byte
	Next(src []byte, at int) (rank uint32, end int)
	// Start returns where the codeword that holds src[at] starts.
	Start(src []byte, at int) int
}

// Method is all that the two-pass codes differ in.
type Method struct {
	// Synchronizes is true if Code.Start works, so that the text can be
	// entered anywhere.
	Synchronizes bool
	// fit appends the parameters of the best Code for counts by rank.
	fit func(dst []byte, counts []uint32) []byte
	// read returns the Code of those parameters, for so many words.
	read func(src *wire.Reader, words int) Code
}

// The two-pass codes.
var (
	ETDC = &Method{
		Synchronizes: true,
		fit:          func(dst []byte, _ []uint32) []byte { return dst },
		read:         func(*wire.Reader, int) Code { return &codeword.ETDC },
	}
	SCDC = &Method{Synchronizes: true, fit: fitSC, read: readSC}
	PH   = huffman(256, codeword.PlainHuffman, false)
	TH   = huffman(128, codeword.TaggedHuffman, true)
)

func fitSC(dst []byte, counts []uint32) []byte {
	code := codeword.BestSC(counts, 256)
	return wire.AppendInt(dst, code.Stoppers()-1)
}

func readSC(src *wire.Reader, words int) Code {
	s := 1 + src.Int(254)
	code := codeword.SC(s, 256-s)
	src.Require(code.Capacity(codeword.MaxLen) >= int64(words))
	return &code
}

func huffman(arity int, build func(bits int, leaves []uint32) codeword.Huffman, tagged bool) *Method {
	fit := func(dst []byte, counts []uint32) []byte {
		leaves := codeword.HuffmanLeaves(counts, arity)
		dst = wire.AppendInt(dst, len(leaves))
		for _, n := range leaves {
			dst = wire.AppendInt(dst, n)
		}
		return dst
	}
	read := func(src *wire.Reader, words int) Code {
		leaves := make([]uint32, src.Int(codeword.MaxLen))
		inner := int64(1)
		for i := range leaves {
			places := min(inner*int64(arity), int64(words))
			n := src.Int(int(places))
			leaves[i], inner, words = uint32(n), min(inner*int64(arity)-int64(n), int64(words)), words-n
		}
		src.Require(words == 0)
		code := build(8, leaves)
		return &code
	}
	return &Method{Synchronizes: tagged, fit: fit, read: read}
}

// Encoder encodes one block of text.
type Encoder struct {
	method *Method
	words  word.Vocabulary
	counts []uint32 // by word id
	ranks  []uint32 // by word id
	code   Code
}

// NewEncoder returns an Encoder that has seen nothing.
func (m *Method) NewEncoder() *Encoder { return &Encoder{method: m} }

// Count is the first pass over a frame of text.
func (e *Encoder) Count(text []byte, s *word.Scratch) {
	e.counts = e.words.Count(e.counts, text, s.Spaceless(text), s)
}

// Full reports whether the vocabulary has outgrown memory bytes.
func (e *Encoder) Full(memory int) bool { return e.words.Footprint()+12*len(e.counts) > memory }

// Model ends the first pass and returns what NewDecoder needs.
func (e *Encoder) Model() []byte {
	var entries []byte
	counts := make([]uint32, len(e.counts))
	e.ranks = make([]uint32, len(e.counts))
	for rank, id := range rank.Sort(e.counts) {
		e.ranks[id], counts[rank] = uint32(rank), e.counts[id]
		entries = append(entries, e.words.Entry(id)...)
	}
	parameters := e.method.fit(nil, counts)
	e.code = e.method.read(wire.NewReader(parameters), len(counts))
	return append(wire.AppendBytes(nil, entries), parameters...)
}

// Encode is the second pass over a frame of text.
func (e *Encoder) Encode(dst, text []byte, s *word.Scratch) []byte {
	s.IDs = e.words.Intern(s.IDs[:0], text, s.Spaceless(text))
	for _, id := range s.IDs {
		dst = e.code.Append(dst, e.ranks[id])
	}
	return dst
}

// Decoder decodes the frames of one block. Its word ids are the ranks.
type Decoder struct {
	Method *Method
	Code   Code
	words  word.Vocabulary
}

// NewDecoder returns the Decoder of a model, and whether that is well formed.
func (m *Method) NewDecoder(model []byte) (*Decoder, bool) {
	d, src := &Decoder{Method: m}, wire.NewReader(model)
	d.words.Load(src)
	d.Code = m.read(src, d.words.Len())
	return d, src.Done()
}

// Words returns the vocabulary.
func (d *Decoder) Words() *word.Vocabulary { return &d.words }

// Decode appends the word ids of a run of codewords, or reports that it is malformed.
func (d *Decoder) Decode(ids []uint32, payload []byte, _ int) ([]uint32, bool) {
	for at := 0; at < len(payload); {
		var rank uint32
		if rank, at = d.Code.Next(payload, at); rank >= uint32(d.words.Len()) {
			return nil, false
		}
		ids = append(ids, rank)
	}
	return ids, true
}
