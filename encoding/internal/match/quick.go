package match

import "bytes"

// Quick is Sunday's Quick Search for one pattern. After each try it moves on
// as far as the byte just behind the window allows.
type Quick struct {
	pattern []byte
	shift   [256]int32
}

// NewQuick returns the search for a pattern of at least one byte.
func NewQuick(pattern []byte) *Quick {
	q := &Quick{pattern: pattern}
	for b := range q.shift {
		q.shift[b] = int32(len(pattern) + 1)
	}
	for i, b := range pattern {
		q.shift[b] = int32(len(pattern) - i)
	}
	return q
}

// In reports whether text holds the pattern.
func (q *Quick) In(text []byte) bool {
	n := len(q.pattern)
	for at := 0; at+n <= len(text); at += int(q.shift[text[at+n]]) {
		if text[at] == q.pattern[0] && bytes.Equal(text[at:at+n], q.pattern) {
			return true
		}
		if at+n == len(text) {
			break
		}
	}
	return false
}
