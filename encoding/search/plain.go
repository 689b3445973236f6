package search

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/densehttp/dense/encoding/internal/pairs"
)

// errStopped unwinds a search whose caller wants no more lines.
var errStopped = errors.New("stopped")

// scan is one search. It is an io.Writer of plain text, and all that the
// searches of coded text do is to spare it the lines that cannot match.
type scan struct {
	query   *Query
	yield   func([]byte, error) bool // nil if matches are only counted
	matches int64

	in      input
	partial []byte // the line that has begun and not ended
	folded  []byte
	pending []span
}

type span struct{ start, end int }

func (s *scan) run(r io.Reader, read func(*scan, io.Reader) error) error {
	s.in.scan = s
	if err := read(s, r); err != nil {
		return err
	}
	if err := s.in.Close(); err != nil {
		return err
	}
	return s.search(s.partial)
}

func (s *scan) plain(r io.Reader) error {
	_, err := io.Copy(&s.in, r)
	return err
}

// Write searches the lines that p completes.
func (s *scan) Write(p []byte) (int, error) {
	const piece = 64 << 10 // bounds what is folded at once
	for text := range slices.Chunk(p, piece) {
		if len(s.partial) > 0 {
			end := bytes.IndexByte(text, '\n') + 1
			if end == 0 {
				end = len(text)
			}
			if len(s.partial)+end > maxLine {
				return 0, ErrLineTooLong
			}
			if s.partial, text = append(s.partial, text[:end]...), text[end:]; s.partial[len(s.partial)-1] != '\n' {
				continue
			}
			if err := s.search(s.partial); err != nil {
				return 0, err
			}
		}
		end := bytes.LastIndexByte(text, '\n') + 1
		if err := s.search(text[:end]); err != nil {
			return 0, err
		}
		s.partial = append(s.partial[:0], text[end:]...)
	}
	return len(p), nil
}

// search searches whole lines.
func (s *scan) search(lines []byte) error {
	text := lines
	if s.query.options.IgnoreCase {
		s.folded = appendFolded(s.folded[:0], lines)
		text = s.folded
	}
	if s.yield == nil {
		s.count(text)
		return nil
	}
	if len(text) == len(lines) {
		return s.report(text, lines)
	}
	// Folding has shortened something, so offsets hold only within a line.
	for line := range bytes.Lines(lines) {
		if s.query.first(appendFolded(s.folded[:0], line)) >= 0 && !s.yield(bytes.TrimSuffix(line, []byte{'\n'}), nil) {
			return errStopped
		}
	}
	return nil
}

// report yields the lines that match in text, taking them from original.
func (s *scan) report(text, original []byte) error {
	for at := s.query.first(text); at >= 0; at = s.query.first(text) {
		line, rest, _ := bytes.Cut(original[bytes.LastIndexByte(text[:at], '\n')+1:], []byte{'\n'})
		if !s.yield(line[:len(line):len(line)], nil) {
			return errStopped
		}
		text, original = text[len(text)-len(rest):], rest
	}
	return nil
}

// count adds the leftmost longest matches that do not overlap.
func (s *scan) count(text []byte) {
	if !s.query.overlap {
		for range s.query.find(text) {
			s.matches++
		}
		return
	}
	// Matches are found in the order of their ends, so each must wait until no
	// later one can start before it.
	free, batch := 0, 1024
	settle := func(before int) {
		slices.SortFunc(s.pending, func(a, b span) int { return cmp.Or(a.start-b.start, b.end-a.end) })
		n := 0
		for ; n < len(s.pending) && s.pending[n].start < before; n++ {
			if m := s.pending[n]; m.start >= free {
				s.matches, free = s.matches+1, m.end
			}
		}
		s.pending = slices.Delete(s.pending, 0, n)
		batch = max(batch, 2*len(s.pending))
	}
	for m := range s.query.find(text) {
		if s.pending = append(s.pending, m); len(s.pending) >= batch {
			settle(m.end - s.query.longest)
		}
	}
	settle(len(text))
}

// first returns where the match that ends first starts, or -1.
func (q *Query) first(text []byte) int {
	for m := range q.find(text) {
		return m.start
	}
	return -1
}

// find is Set-Horspool on plain text. It yields every match, by its end.
func (q *Query) find(text []byte) iter.Seq[span] {
	return func(yield func(span) bool) {
		for last := q.skipper.Next(text, 0); last >= 0; last = q.skipper.Next(text, q.skipper.After(text, last)) {
			// Most places fail the test that needs no trie: inside a word.
			if last+1 < len(text) && text[last+1] < 0x80 && inWord(rune(text[last+1]), 1) {
				continue
			}
			node := uint32(0)
			for start := last; start >= 0; start-- {
				if node = q.reversed.Find(pairs.Pair{A: node, B: uint32(text[start])}); node == 0 {
					break
				}
				if q.complete[node] && standsAlone(text, start, last+1) && !yield(span{start, last + 1}) {
					return
				}
			}
		}
	}
}
