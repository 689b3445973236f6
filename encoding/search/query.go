// Package search finds whole words and phrases in compressed text, for most of
// the published codes without decompressing it.
//
//	query, err := search.Compile([]string{"rose", "far away"}, search.Options{})
//	for line, err := range query.Lines(file) {
//		...
//	}
//
// A pattern matches where its bytes occur with no letter, digit, mark or
// underscore on either side, as in grep -w -F. The results are always those of
// a search of the plain text. Text is taken as bytes, unless it opens with the
// byte-order mark of UTF-16: then it is searched, and reported, as UTF-8.
// docs/codes-format.md says how each code is searched.
package search

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/densehttp/dense/encoding/internal/match"
	"github.com/densehttp/dense/encoding/internal/pairs"
)

const (
	maxPattern = 64 << 10
	maxLine    = 256 << 20
)

// ErrLineTooLong means that a line of the text is longer than 256 MiB.
var ErrLineTooLong = errors.New("dense: a line is longer than 256 MiB, which is too long to search")

// Options change how patterns match.
type Options struct {
	// IgnoreCase matches under Unicode's simple case folding.
	IgnoreCase bool
}

// Query is a set of patterns. It is safe for concurrent use.
type Query struct {
	options  Options
	patterns [][]byte // folded, if case is ignored
	longest  int
	overlap  bool // some pattern is not a single word, so matches can overlap

	skipper  match.Horspool
	reversed pairs.Table // a trie of the patterns, read from their ends
	complete []bool      // by node: a pattern starts here
	anchors  anchors
}

// Compile returns the Query that matches any of the patterns. Each is a word or
// a phrase of 1 to 65,536 bytes, without a line feed.
func Compile(patterns []string, options Options) (*Query, error) {
	q := &Query{options: options, complete: []bool{false}}
	for _, text := range patterns {
		pattern := []byte(text)
		switch {
		case len(pattern) == 0:
			return nil, errors.New("dense: a pattern is empty")
		case len(pattern) > maxPattern:
			return nil, fmt.Errorf("dense: the pattern that starts %q is longer than 64 KiB", text[:20])
		case bytes.IndexByte(pattern, '\n') >= 0:
			return nil, fmt.Errorf("dense: the pattern %q holds a line feed, but matches lie within a line", text)
		case options.IgnoreCase:
			pattern = appendFolded(nil, pattern)
		}
		q.add(pattern)
	}
	return q, nil
}

func (q *Query) add(pattern []byte) {
	node := uint32(0)
	for i := len(pattern) - 1; i >= 0; i-- {
		if node = q.reversed.Add(pairs.Pair{A: node, B: uint32(pattern[i])}); int(node) == len(q.complete) {
			q.complete = append(q.complete, false)
		}
	}
	if q.complete[node] {
		return
	}
	q.complete[node] = true
	q.patterns, q.longest = append(q.patterns, pattern), max(q.longest, len(pattern))
	q.skipper.Add(pattern)
	anchor := longestWord(pattern)
	q.anchors.add(anchor, len(anchor) == len(pattern))
	q.overlap = q.overlap || len(anchor) < len(pattern)
}

// Count returns the number of matches in a compressed file: one or more
// messages, each in a published code or in the default one. Of matches that
// overlap it counts the first, and of those that start together the longest.
// Bad input gives the errors of package encoding.
func (q *Query) Count(compressed io.Reader) (int64, error) {
	return q.count(compressed, (*scan).compressed)
}

// Lines yields the lines of a compressed file that hold a match, without their
// line feeds, each as soon as it has arrived. A line is valid until the next
// one. An error ends the sequence.
func (q *Query) Lines(compressed io.Reader) iter.Seq2[[]byte, error] {
	return q.lines(compressed, (*scan).compressed)
}

// CountPlain is Count for text that is not compressed.
func (q *Query) CountPlain(text io.Reader) (int64, error) { return q.count(text, (*scan).plain) }

// LinesPlain is Lines for text that is not compressed.
func (q *Query) LinesPlain(text io.Reader) iter.Seq2[[]byte, error] {
	return q.lines(text, (*scan).plain)
}

func (q *Query) count(r io.Reader, read func(*scan, io.Reader) error) (int64, error) {
	s := &scan{query: q}
	err := s.run(r, read)
	return s.matches, err
}

func (q *Query) lines(r io.Reader, read func(*scan, io.Reader) error) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		s := &scan{query: q, yield: yield}
		if err := s.run(r, read); err != nil && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}
