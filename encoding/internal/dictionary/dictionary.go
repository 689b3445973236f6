// Package dictionary holds the three methods of Bhadade and Trivedi, "Text
// Compression Methods Based on Dictionaries" (2010). Each counts a block of
// text, stores a dictionary, and replaces what it can by indexes. The result
// is meant as input to bzip2 or an arithmetic coder.
package dictionary

import (
	"bytes"

	"github.com/densehttp/dense/encoding/internal/rank"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// endOfWord follows each word of a stored dictionary. The next stage
// compresses that better than lengths.
const endOfWord = '#'

func appendWords(dst []byte, words *word.Vocabulary) []byte {
	var list []byte
	for id := range uint32(words.Len()) {
		list = append(append(list, words.Token(id)...), endOfWord)
	}
	return wire.AppendBytes(dst, list)
}

func readWords(src *wire.Reader, words *word.Vocabulary) {
	for list := src.Bytes(); len(list) > 0 && src.OK(); {
		w, rest, found := bytes.Cut(list, []byte{endOfWord})
		if src.Require(found && len(w) > 0 && len(w) <= word.MaxLen); src.OK() {
			words.Add(w)
		}
		list = rest
	}
}

// tally is a vocabulary with counts.
type tally struct {
	word.Vocabulary
	counts []uint32
}

func (t *tally) add(token []byte) {
	id, known := t.Find(token)
	if !known {
		id, t.counts = t.Add(token), append(t.counts, 0)
	}
	t.counts[id]++
}

// ranked returns the tokens that were counted at least so often and that keep
// accepts, most frequent first.
func (t *tally) ranked(least uint32, keep func(token []byte) bool) (list word.Vocabulary) {
	for _, id := range rank.Sort(t.counts) {
		if token := t.Token(id); t.counts[id] >= least && keep(token) {
			list.Add(token)
		}
	}
	return list
}
