package search

import (
	"slices"

	"github.com/densehttp/dense/encoding/internal/dictionary"
	"github.com/densehttp/dense/encoding/internal/match"
	"github.com/densehttp/dense/encoding/internal/stream"
)

// maxNeedles is about where a pass for each needle costs as much as decoding.
const maxNeedles = 8

// quickSearch passes over the frames of a dictionary code that hold none of
// the patterns' encoded forms. It cannot tell whether a form that it finds
// starts at a code, so it leaves the other frames to be decoded.
type quickSearch []*match.Quick

// newQuickSearch returns nil unless the needles cover every match and are few.
func newQuickSearch(needles [][]byte, covered bool) searcher {
	if !covered || len(needles) > maxNeedles {
		return nil
	}
	var s quickSearch
	for _, needle := range needles {
		s = append(s, match.NewQuick(needle))
	}
	return s
}

func (s quickSearch) missed() {}

func (s quickSearch) search(f stream.Frame) (decode bool, err error) {
	return slices.ContainsFunc(s, func(q *match.Quick) bool { return q.In(f.Payload) }), nil
}

// flatNeedles returns the indexes of the marked words, and the anchors that
// are too short to have one.
func (q *Query) flatNeedles(d *dictionary.Flat) (needles [][]byte, covered bool) {
	for anchor := range q.anchors.marks {
		if len(anchor) <= dictionary.MaxLiteral {
			if q.options.IgnoreCase {
				return nil, false
			}
			needles = append(needles, []byte(anchor))
		}
	}
	for id := range uint32(d.Words().Len()) {
		if q.markOf(d.Words().Token(id))&hit != 0 {
			needles = append(needles, d.AppendIndex(nil, id))
		}
	}
	return needles, true
}

func (q *Query) gramNeedles(d *dictionary.NGrams) (needles [][]byte, covered bool) {
	if q.options.IgnoreCase {
		return nil, false
	}
	for _, pattern := range q.patterns {
		forms := d.Needles(pattern)
		if forms == nil {
			return nil, false
		}
		needles = append(needles, forms...)
	}
	return needles, true
}
