package dictionary

import (
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// In the text of method B, a byte below 0x80 is itself. Any other starts an
// index: of two bytes, or after longIndex of three more.
const (
	longIndex    = 0xFF
	shortIndexes = (longIndex - 0x80) << 8

	// MaxLiteral is the length of the longest word that method B leaves as it is.
	MaxLiteral = 2
)

// Flat is method B. Its dictionary lists the words of more than two letters,
// alphabetically. It also takes shorter words that are not ASCII, so that no
// byte of the text needs an escape.
type Flat struct{ words word.Vocabulary }

// NewFlat returns the Flat of a model, and whether that is well formed.
func NewFlat(model []byte) (*Flat, bool) {
	f, src := new(Flat), wire.NewReader(model)
	readWords(src, &f.words)
	return f, src.Done()
}

// Words returns the dictionary.
func (f *Flat) Words() *word.Vocabulary { return &f.words }

func indexed(token []byte) bool {
	return word.IsWordByte(token[0]) && (len(token) > MaxLiteral || token[0]|token[len(token)-1] >= 0x80)
}

// Count is the first pass over a frame of text.
func (f *Flat) Count(text []byte, s *word.Scratch) {
	for _, span := range s.Tokens(text) {
		if token := text[span.Start:span.End]; indexed(token) {
			if _, known := f.words.Find(token); !known {
				f.words.Add(token)
			}
		}
	}
}

// Full reports whether the dictionary has outgrown memory bytes.
func (f *Flat) Full(memory int) bool {
	const copies = 2 // as found, and sorted
	return f.words.Footprint() > memory/copies
}

// Model ends the first pass and returns what NewFlat needs.
func (f *Flat) Model() []byte {
	f.words = sorted(&f.words, func(uint32) bool { return true }, func(_, _ uint32) int { return 0 })
	return appendWords(nil, &f.words)
}

// Encode is the second pass over a frame of text.
func (f *Flat) Encode(dst, text []byte, s *word.Scratch) []byte {
	for _, span := range s.Tokens(text) {
		if token := text[span.Start:span.End]; indexed(token) {
			id, _ := f.words.Find(token)
			dst = f.AppendIndex(dst, id)
		} else {
			dst = append(dst, token...)
		}
	}
	return dst
}

// AppendIndex appends the index of a word of the dictionary.
func (f *Flat) AppendIndex(dst []byte, id uint32) []byte {
	if id < shortIndexes {
		return append(dst, byte(0x80|id>>8), byte(id))
	}
	return append(dst, longIndex, byte(id>>16), byte(id>>8), byte(id))
}

// DecodeText appends the text of a payload, or reports that it is malformed or
// that dst would grow past limit bytes.
func (f *Flat) DecodeText(dst, payload []byte, limit int) ([]byte, bool) {
	for len(payload) > 0 && len(dst) <= limit {
		var id int
		switch first := payload[0]; {
		case first < 0x80:
			dst, payload = append(dst, first), payload[1:]
			continue
		case first < longIndex && len(payload) >= 2:
			id, payload = int(first&0x7F)<<8|int(payload[1]), payload[2:]
		case len(payload) >= 4:
			id, payload = int(payload[1])<<16|int(payload[2])<<8|int(payload[3]), payload[4:]
		default:
			return nil, false
		}
		if id >= f.words.Len() {
			return nil, false
		}
		dst = append(dst, f.words.Token(uint32(id))...)
	}
	return dst, len(dst) <= limit
}
