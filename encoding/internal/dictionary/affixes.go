package dictionary

import (
	"bytes"
	"slices"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/word"
)

// A spelling is an optional prefix, letters, and then a suffix or endOfWord.
// An affix is its mark, which no word holds, and its index as an ETDC codeword.
const (
	prefixMark = '<'
	suffixMark = '>'
	endOfWord  = '#'

	// A shorter affix would save nothing.
	minAffix = 3
)

// affixes are method A's dictionaries of sub-words.
type affixes struct{ prefixes, suffixes word.Vocabulary }

// chooseAffixes returns the prefixes and suffixes that two or more of the
// words would be spelled with.
func chooseAffixes(words [][]byte) affixes {
	var trial affixes
	addShared(&trial.prefixes, words, bytes.Clone)
	addShared(&trial.suffixes, words, func(w []byte) []byte {
		w = bytes.Clone(w)
		slices.Reverse(w)
		return w
	})
	var prefixes, suffixes tally
	for _, w := range words {
		prefix, _, suffix := trial.split(w)
		if len(prefix) > 0 {
			prefixes.add(prefix)
		}
		if len(suffix) > 0 {
			suffixes.add(suffix)
		}
	}
	return affixes{prefixes.ranked(2, isWord), suffixes.ranked(2, isWord)}
}

// addShared adds the longest start that each word has in common with another,
// when both are read as turn returns them. Sorting makes the two neighbours.
func addShared(list *word.Vocabulary, words [][]byte, turn func([]byte) []byte) {
	turned := make([][]byte, len(words))
	for i, w := range words {
		turned[i] = turn(w)
	}
	slices.SortFunc(turned, bytes.Compare)
	for i := 1; i < len(turned); i++ {
		if n := commonStart(turned[i-1], turned[i]); n >= minAffix {
			list.Add(turn(turned[i][:n]))
		}
	}
}

// split cuts the longest known prefix from w, and then the longest known suffix.
func (a *affixes) split(w []byte) (prefix, letters, suffix []byte) {
	for n := len(w); n >= minAffix; n-- {
		if _, ok := a.prefixes.Find(w[:n]); ok {
			prefix, w = w[:n], w[n:]
			break
		}
	}
	for n := 0; len(w)-n >= minAffix; n++ {
		if _, ok := a.suffixes.Find(w[n:]); ok {
			return prefix, w[:n], w[n:]
		}
	}
	return prefix, w, nil
}

// spell appends the spelling of w, which may be empty.
func (a *affixes) spell(dst, w []byte) []byte {
	prefix, letters, suffix := a.split(w)
	if len(prefix) > 0 {
		index, _ := a.prefixes.Find(prefix)
		dst = codeword.ETDC.Append(append(dst, prefixMark), index)
	}
	if dst = append(dst, letters...); len(suffix) == 0 {
		return append(dst, endOfWord)
	}
	index, _ := a.suffixes.Find(suffix)
	return codeword.ETDC.Append(append(dst, suffixMark), index)
}

// read appends the word that is spelled at src[at:]. It returns where the
// spelling ends, or -1 if it is malformed.
func (a *affixes) read(dst, src []byte, at int) ([]byte, int) {
	if at < len(src) && src[at] == prefixMark {
		dst, at = readAffix(dst, &a.prefixes, src, at+1)
	}
	for ; at >= 0 && at < len(src); at++ {
		switch src[at] {
		case endOfWord:
			return dst, at + 1
		case suffixMark:
			return readAffix(dst, &a.suffixes, src, at+1)
		}
		dst = append(dst, src[at])
	}
	return nil, -1
}

func readAffix(dst []byte, list *word.Vocabulary, src []byte, at int) ([]byte, int) {
	index, end := codeword.ETDC.Next(src, at)
	if index >= uint32(list.Len()) {
		return nil, -1
	}
	return append(dst, list.Token(index)...), end
}
