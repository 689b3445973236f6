package stream

import (
	"github.com/densehttp/dense/encoding/internal/dictionary"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/twopass"
	"github.com/densehttp/dense/encoding/internal/word"
)

// Scheme is one of the published codes. A one-pass code has NewModel, and a
// two-pass code NewEncoder and NewDecoder.
type Scheme struct {
	Name string
	ID   byte // the second byte of a message

	NewModel func() onepass.Model
	// NewReceiver, if set, returns something lighter than a Model.
	NewReceiver func() onepass.Receiver

	NewEncoder func() BlockEncoder
	NewDecoder func(model []byte) (Decoder, bool)
}

// BlockEncoder encodes a block in two passes: Count for each frame of text,
// then Model, then Encode for each frame.
type BlockEncoder interface {
	Count(text []byte, s *word.Scratch)
	// Full reports whether the model has outgrown memory bytes.
	Full(memory int) bool
	Model() []byte
	Encode(dst, text []byte, s *word.Scratch) []byte
}

// Decoder is a WordDecoder or a TextDecoder.
type Decoder any

// WordDecoder decodes payloads to words of the spaceless model.
type WordDecoder interface {
	Words() *word.Vocabulary
	Decode(ids []uint32, payload []byte, limit int) ([]uint32, bool)
}

// TextDecoder decodes payloads straight to text.
type TextDecoder interface {
	DecodeText(dst, payload []byte, limit int) ([]byte, bool)
}

// Schemes lists the codes. Their ids are part of the format.
var Schemes = []*Scheme{
	semistatic("etdc", 0x80, twopass.ETDC),
	semistatic("scdc", 0x81, twopass.SCDC),
	semistatic("ph", 0x82, twopass.PH),
	semistatic("th", 0x83, twopass.TH),
	{Name: "detdc", ID: 0x84, NewModel: func() onepass.Model { return new(onepass.DETDC) }},
	{Name: "dscdc", ID: 0x85, NewModel: func() onepass.Model { return onepass.NewDSCDC() }},
	{Name: "dph", ID: 0x86, NewModel: func() onepass.Model { return onepass.NewDPH(8) }},
	{
		Name: "dletdc", ID: 0x87,
		NewModel:    func() onepass.Model { return new(onepass.DLETDC) },
		NewReceiver: func() onepass.Receiver { return onepass.NewLight() },
	},
	{Name: "dv2v", ID: 0x88, NewModel: func() onepass.Model { return onepass.NewDV2V() }},
	blockwise("dict-words", 0x89, func() BlockEncoder { return new(dictionary.Words) }, dictionary.NewWords),
	blockwise("dict-ngrams", 0x8A, func() BlockEncoder { return new(dictionary.NGrams) }, dictionary.NewNGrams),
	blockwise("dict-flat", 0x8B, func() BlockEncoder { return new(dictionary.Flat) }, dictionary.NewFlat),
}

func semistatic(name string, id byte, method *twopass.Method) *Scheme {
	return blockwise(name, id, func() BlockEncoder { return method.NewEncoder() }, method.NewDecoder)
}

func blockwise[D any](name string, id byte, encoder func() BlockEncoder, decoder func([]byte) (D, bool)) *Scheme {
	return &Scheme{
		Name: name, ID: id, NewEncoder: encoder,
		NewDecoder: func(model []byte) (Decoder, bool) { return decoder(model) },
	}
}

// ByName returns the Scheme of that name, or nil.
func ByName(name string) *Scheme {
	for _, s := range Schemes {
		if s.Name == name {
			return s
		}
	}
	return nil
}

func byID(id byte) *Scheme {
	for _, s := range Schemes {
		if s.ID == id {
			return s
		}
	}
	return nil
}
