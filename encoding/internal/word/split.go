// Package word is the tokenizer and the vocabulary of the published codes.
//
// A text is a sequence of tokens: words, which are runs of letters, digits,
// underscores and bytes outside ASCII, and separators, which are runs of any
// other bytes. In the spaceless model a single space between two words is not
// a token, because the decoder can put it back.
package word

import "slices"

// MaxLen is the length of the longest token. A longer run is cut into pieces,
// so no space is implied after a word of this length.
const MaxLen = 255

// class is 1 for the bytes of words and 0 for those of separators.
var class = func() (c [256]uint8) {
	for b := range c {
		if b >= 0x80 || b == '_' || '0' <= b && b <= '9' || 'a' <= b|0x20 && b|0x20 <= 'z' {
			c[b] = 1
		}
	}
	return c
}()

// IsWordByte reports whether b belongs in words rather than in separators.
func IsWordByte(b byte) bool { return class[b] != 0 }

// Span is the place of a token in a text.
type Span struct{ Start, End int32 }

// Scratch is working memory for one frame of text. What its methods return is
// valid until they are next called.
type Scratch struct {
	// IDs is free for a frame's word ids or symbols.
	IDs   []uint32
	ends  []int32
	spans []Span
}

// Tokens cuts text into tokens that cover all of it.
func (s *Scratch) Tokens(text []byte) []Span {
	spans := slices.Grow(s.spans[:0], len(text))
	start := int32(0)
	for _, end := range s.runEnds(text) {
		for ; end-start > MaxLen; start += MaxLen {
			spans = append(spans, Span{start, start + MaxLen})
		}
		spans = append(spans, Span{start, end})
		start = end
	}
	s.spans = spans
	return spans
}

// Spaceless cuts text into tokens and leaves out the implied spaces.
func (s *Scratch) Spaceless(text []byte) []Span {
	spans := s.Tokens(text)
	if len(spans) == 0 {
		return spans
	}
	// Whether a token stays is too erratic to branch on, so each is written
	// and the count moves on by 0 or 1. A separator that is neither first nor
	// last nor behind a longest token stands between two words.
	kept, joins := 0, 0
	for _, span := range spans[:len(spans)-1] {
		size := span.End - span.Start
		spans[kept] = span
		kept += 1 - joins&bit(size == 1)&bit(text[span.Start] == ' ')
		joins = bit(size != MaxLen)
	}
	spans[kept] = spans[len(spans)-1]
	return spans[:kept+1]
}

// runEnds returns where each run of word bytes or of separator bytes ends.
func (s *Scratch) runEnds(text []byte) []int32 {
	if len(text) == 0 {
		return nil
	}
	s.ends = slices.Grow(s.ends[:0], len(text))
	ends := s.ends[:len(text)]
	n, before := 0, class[text[0]]
	for i, b := range text {
		ends[n] = int32(i)
		n += int(class[b] ^ before)
		before = class[b]
	}
	ends[n] = int32(len(text))
	return ends[:n+1]
}

// bit compiles to a flag test, without a branch.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
