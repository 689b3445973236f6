// Package dictionary holds the three methods of Bhadade and Trivedi, "Text
// Compression Methods Based on Dictionaries" (2010). Each counts a block of
// text, stores a dictionary, and replaces what it can by indexes. The result
// is meant as input to bzip2 or an arithmetic coder.
package dictionary

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// A stored dictionary gives each word as a byte up to maxShared, which says how
// much of the word before it starts with, and then its other letters. The next
// stage compresses that to little more than half of a plain list.
const maxShared = 31

// maxFootprint is more than any encoder's dictionary takes. It also keeps
// indexes below 1<<24.
const maxFootprint = 800 << 20

func appendWords(dst []byte, words *word.Vocabulary) []byte {
	var list, before []byte
	for id := range uint32(words.Len()) {
		w := words.Token(id)
		shared := min(commonStart(before, w), maxShared)
		list, before = append(append(list, byte(shared)), w[shared:]...), w
	}
	return wire.AppendBytes(dst, list)
}

func readWords(src *wire.Reader, words *word.Vocabulary) {
	var w []byte
	for list := src.Bytes(); len(list) > 0 && src.OK(); {
		shared, end := int(list[0]), 1
		for end < len(list) && list[end] > maxShared {
			end++
		}
		size := shared + end - 1
		if src.Require(shared <= min(len(w), maxShared) && size > 0 && size <= word.MaxLen); src.OK() {
			w = append(w[:shared], list[1:end]...)
			words.Add(w)
		}
		src.Require(words.Footprint() <= maxFootprint)
		list = list[end:]
	}
}

func commonStart(a, b []byte) int {
	n := 0
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

// sorted returns the tokens that keep accepts, in the order of compare and
// then of the alphabet.
func sorted(words *word.Vocabulary, keep func(id uint32) bool, compare func(a, b uint32) int) (list word.Vocabulary) {
	var ids []uint32
	for id := range uint32(words.Len()) {
		if keep(id) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b uint32) int {
		if c := compare(a, b); c != 0 {
			return c
		}
		return bytes.Compare(words.Token(a), words.Token(b))
	})
	for _, id := range ids {
		list.Add(words.Token(id))
	}
	return list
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
func (t *tally) ranked(least uint32, keep func(token []byte) bool) word.Vocabulary {
	return sorted(&t.Vocabulary,
		func(id uint32) bool { return t.counts[id] >= least && keep(t.Token(id)) },
		func(a, b uint32) int { return cmp.Compare(t.counts[b], t.counts[a]) })
}
