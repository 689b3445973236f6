package dictionary

import (
	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// In the text of method A, words and non-words take turns, each starting with
// a column of its own table. The first 128 columns of every row hold the 128
// commonest entries, and the rest of the entries fill the rows in order.
const (
	commonColumns = 128
	rowColumns    = changeRow - commonColumns

	changeRow = 0xFE // the row follows as an ETDC codeword, and then a column
	spelled   = 0xFF // the spelling of a word follows; a non-word is empty
)

// The two tables of method A.
const (
	wordTable = iota
	nonWordTable
)

// Words is method A. It indexes the words that occur twice or more and all
// non-words, and spells other words with the help of their shared prefixes and
// suffixes.
type Words struct {
	seen    tally
	tables  [2]word.Vocabulary // by falling frequency
	affixes affixes
}

// NewWords returns the Words of a model, and whether that is well formed.
func NewWords(model []byte) (*Words, bool) {
	w, src := new(Words), wire.NewReader(model)
	readWords(src, &w.tables[wordTable])
	readWords(src, &w.affixes.prefixes)
	readWords(src, &w.affixes.suffixes)
	w.tables[nonWordTable].Load(src)
	return w, src.Done()
}

// Count is the first pass over a frame of text.
func (w *Words) Count(text []byte, s *word.Scratch) {
	w.seen.counts = w.seen.Count(w.seen.counts, text, s.Tokens(text), s)
}

// Full reports whether the dictionaries would outgrow memory bytes.
func (w *Words) Full(memory int) bool {
	const copies = 3 // the tally, the tables, and the affixes on trial
	return w.seen.Footprint() > memory/copies
}

func isWord(token []byte) bool { return word.IsWordByte(token[0]) }

// Model ends the first pass and returns what NewWords needs.
func (w *Words) Model() []byte {
	w.tables[wordTable] = w.seen.ranked(2, isWord)
	w.tables[nonWordTable] = w.seen.ranked(1, func(token []byte) bool { return !isWord(token) })
	var rare [][]byte
	for id, count := range w.seen.counts {
		if token := w.seen.Token(uint32(id)); count == 1 && isWord(token) {
			rare = append(rare, token)
		}
	}
	w.affixes = chooseAffixes(rare)
	model := appendWords(nil, &w.tables[wordTable])
	model = appendWords(appendWords(model, &w.affixes.prefixes), &w.affixes.suffixes)
	return w.tables[nonWordTable].Save(model)
}

// Encode is the second pass over a frame of text.
func (w *Words) Encode(dst, text []byte, s *word.Scratch) []byte {
	var rows [2]uint32
	turn := wordTable
	for _, span := range s.Tokens(text) {
		token := text[span.Start:span.End]
		if isWord(token) != (turn == wordTable) {
			if dst = append(dst, spelled); turn == wordTable {
				dst = w.affixes.spell(dst, nil)
			}
			turn ^= 1
		}
		if index, ok := w.tables[turn].Find(token); ok {
			dst = appendIndex(dst, index, &rows[turn])
		} else {
			dst = w.affixes.spell(append(dst, spelled), token)
		}
		turn ^= 1
	}
	return dst
}

func appendIndex(dst []byte, index uint32, row *uint32) []byte {
	if index < commonColumns {
		return append(dst, byte(index))
	}
	index -= commonColumns
	if index/rowColumns != *row {
		*row = index / rowColumns
		dst = codeword.ETDC.Append(append(dst, changeRow), *row)
	}
	return append(dst, byte(commonColumns+index%rowColumns))
}

// DecodeText appends the text of a payload, or reports that it is malformed or
// that dst would grow past limit bytes.
func (w *Words) DecodeText(dst, payload []byte, limit int) ([]byte, bool) {
	var rows [2]uint32
	for at, turn := 0, wordTable; at < len(payload) && len(dst) <= limit; {
		column := payload[at]
		at++
		switch {
		case column == changeRow:
			if rows[turn], at = codeword.ETDC.Next(payload, at); at == len(payload) {
				return nil, false
			}
			continue
		case column != spelled:
			index := int64(column)
			if column >= commonColumns {
				index += int64(rows[turn]) * rowColumns
			}
			if index >= int64(w.tables[turn].Len()) {
				return nil, false
			}
			dst = append(dst, w.tables[turn].Token(uint32(index))...)
		case turn == wordTable:
			if dst, at = w.affixes.read(dst, payload, at); at < 0 {
				return nil, false
			}
		}
		turn ^= 1
	}
	return dst, len(dst) <= limit
}
