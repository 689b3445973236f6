package search

import (
	"bytes"
	"encoding/binary"
	"iter"
	"unicode"
	"unicode/utf8"

	"github.com/densehttp/dense/encoding/internal/word"
)

// inWord reports whether a decoded rune belongs to a word. A byte that is not
// UTF-8 does, as it is most likely a letter of a legacy encoding.
func inWord(r rune, size int) bool {
	if r < utf8.RuneSelf {
		return word.IsWordByte(byte(r))
	}
	return size == 1 || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

// standsAlone reports whether no word touches text[start:end].
func standsAlone(text []byte, start, end int) bool {
	return (start == 0 || !inWord(utf8.DecodeLastRune(text[:start]))) &&
		(end == len(text) || !inWord(utf8.DecodeRune(text[end:])))
}

// words yields the words of text. The codes' tokens can hold several, since
// the codes take all bytes outside ASCII for letters, “quotation marks” too.
func words(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start := 0
		for at := 0; at < len(text); {
			r, size := utf8.DecodeRune(text[at:])
			if !inWord(r, size) {
				if at > start && !yield(text[start:at]) {
					return
				}
				start = at + size
			}
			at += size
		}
		if start < len(text) {
			yield(text[start:])
		}
	}
}

func longestWord(text []byte) (longest []byte) {
	for w := range words(text) {
		if len(w) > len(longest) {
			longest = w
		}
	}
	return longest
}

// appendFolded appends text with each rune replaced by one that stands for all
// its cases, and which is never longer.
func appendFolded(dst, text []byte) []byte {
	for at := 0; at < len(text); {
		if b := text[at]; b < utf8.RuneSelf {
			dst = append(dst, lower[b])
			at++
			continue
		}
		r, size := utf8.DecodeRune(text[at:])
		least := r
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			least = min(least, other)
		}
		switch {
		case least == r:
			dst = append(dst, text[at:at+size]...)
		case least < utf8.RuneSelf:
			dst = append(dst, lower[least])
		default:
			dst = utf8.AppendRune(dst, least)
		}
		at += size
	}
	return dst
}

var lower = func() (table [utf8.RuneSelf]byte) {
	for b := range table {
		table[b] = byte(unicode.ToLower(rune(b)))
	}
	return table
}()

// mark says what a token, or a phrase of tokens, means to a query.
type mark uint8

const (
	exact   mark = 1 << iota // the token is one match, whatever surrounds it
	maybe                    // a match may be here: the line's text must decide
	newline                  // a line ends here

	hit = exact | maybe
)

// anchors holds the longest word of each pattern. A line without a token that
// holds one cannot match.
type anchors struct {
	marks map[string]mark
	// lengths[b] has bit n%64 set if an anchor of n bytes starts with b in
	// either case. It spares most of a vocabulary the map.
	lengths [256]uint64
	missing bool // some pattern has no word, so that any line can match
}

func (a *anchors) add(anchor []byte, whole bool) {
	if len(anchor) == 0 {
		a.missing = true
		return
	}
	if a.marks == nil {
		a.marks = map[string]mark{}
	}
	if whole && a.marks[string(anchor)] != maybe {
		a.marks[string(anchor)] = exact
	} else {
		a.marks[string(anchor)] = maybe
	}
	a.lengths[anchor[0]|caseBit] |= 1 << (len(anchor) % 64)
}

// caseBit is all that an ASCII letter's two cases differ in.
const caseBit = 0x20

// markOf returns the mark of a token.
func (q *Query) markOf(token []byte) mark {
	switch {
	case !word.IsWordByte(token[0]):
		if bytes.IndexByte(token, '\n') >= 0 {
			return newline
		}
		return 0
	case len(token) == word.MaxLen:
		return maybe // a piece of a longer word
	case surelyASCII(token) && q.anchors.lengths[token[0]|caseBit]>>(len(token)%64)&1 == 0:
		return 0
	}
	return q.lookUp(token)
}

// surelyASCII is a quick test that most ASCII tokens pass. It loads 16 bytes
// and masks those behind the token, since a loop would end unpredictably.
func surelyASCII(token []byte) bool {
	const size = len(highBits) - 1
	if len(token) > size || cap(token) < size {
		return false
	}
	mask, token := &highBits[len(token)], token[:size]
	return binary.LittleEndian.Uint64(token)&mask[0]|binary.LittleEndian.Uint64(token[8:])&mask[1] == 0
}

// highBits[n] selects the highest bit of each of the first n bytes.
var highBits = func() (masks [16 + 1][2]uint64) {
	for n := range masks {
		for i := range n {
			masks[n][i/8] |= 0x80 << (i % 8 * 8)
		}
	}
	return masks
}()

func (q *Query) lookUp(token []byte) mark {
	if q.options.IgnoreCase {
		token = appendFolded(make([]byte, 0, word.MaxLen), token)
	}
	// Text in another script than the anchors' gets no further than this.
	var lengths uint64
	for _, b := range token {
		lengths |= q.anchors.lengths[b|caseBit]
	}
	if lengths == 0 {
		return 0
	}
	if m := q.anchors.marks[string(token)]; m != 0 || surelyASCII(token) {
		return m
	}
	for w := range words(token) {
		if q.anchors.marks[string(w)] != 0 {
			return maybe
		}
	}
	return 0
}
