package search

import (
	"bytes"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// allBytes reads every codeword and keeps the model up to date as a decoder
// would, but spells out only the lines that hold a marked word. Its speed does
// not depend on the number of patterns.
type allBytes struct {
	scan    *scan
	decoder stream.WordDecoder
	marks   []mark // by word id
	ids     []uint32
	lines   []byte
}

func newAllBytes(s *scan, decoder stream.WordDecoder) *allBytes {
	return &allBytes{scan: s, decoder: decoder}
}

// markWords marks the words that are new in the vocabulary.
func (a *allBytes) markWords() {
	words := a.decoder.Words()
	a.marks = wire.Grow(a.marks, max(0, words.Len()-len(a.marks)))
	for id := len(a.marks); id < words.Len(); id++ {
		a.marks = append(a.marks, a.scan.query.markOf(words.Token(uint32(id))))
	}
}

func (a *allBytes) missed() {}

func (a *allBytes) search(f stream.Frame) (decode bool, err error) {
	var ok bool
	if a.ids, ok = a.decoder.Decode(a.ids[:0], f.Payload, f.Size); !ok {
		return false, encoding.ErrCorrupt
	}
	a.markWords()
	if a.settle(tally(a.ids, a.marks)) {
		return false, nil
	}
	return false, a.spell(a.ids, a.marks, f.Size, func(ids []uint32) []uint32 { return ids })
}

// tally returns the number of exact matches among units, and all their marks.
func tally(units []uint32, marks []mark) (matches int, all mark) {
	for _, unit := range units {
		matches += int(marks[unit] & exact)
		all |= marks[unit]
	}
	return matches, all
}

// suffice reports whether a frame with these marks can do without its text.
func (a *allBytes) suffice(all mark) bool {
	return all&hit == 0 || all&maybe == 0 && a.scan.yield == nil
}

// settle counts a frame's matches if its marks suffice, and reports whether they do.
func (a *allBytes) settle(matches int, all mark) bool {
	if !a.suffice(all) {
		return false
	}
	a.scan.matches += int64(matches)
	return true
}

// spell gives the scan the lines in which a unit is marked. A unit is a word or
// a phrase, and expand returns the words of a run of them.
func (a *allBytes) spell(units []uint32, marks []mark, size int, expand func([]uint32) []uint32) error {
	lines := a.lines[:0]
	for at := 0; at < len(units); at++ {
		if marks[units[at]]&hit == 0 {
			continue
		}
		// Widen to the nearest unmarked units that hold a line's end.
		first := at - 1
		for first >= 0 && marks[units[first]] != newline {
			first--
		}
		for at < len(units)-1 && marks[units[at]] != newline {
			at++
		}
		// Such a unit can be spelled for the lines on both its sides.
		start, limit := len(lines), 3*size-len(lines)
		var ok bool
		if lines, ok = a.decoder.Words().Render(lines, expand(units[max(first, 0):at+1]), limit); !ok {
			return encoding.ErrCorrupt
		}
		text := lines[start:]
		if first >= 0 {
			text = text[bytes.IndexByte(text, '\n')+1:]
		}
		lines = append(lines[:start], text[:bytes.LastIndexByte(text, '\n')+1]...)
	}
	a.lines = lines
	return a.scan.search(lines)
}

// phraseTracker searches D-v2v. A new phrase takes the marks of its halves, so
// only the phrases that hold a pattern's word are ever expanded.
type phraseTracker struct {
	*allBytes
	model   *onepass.DV2V
	phrases []mark // by symbol
	symbols []uint32
}

func (p *phraseTracker) search(f stream.Frame) (decode bool, err error) {
	var ok bool
	if p.symbols, ok = p.model.DecodeSymbols(p.symbols[:0], f.Payload, f.Size); !ok {
		return false, encoding.ErrCorrupt
	}
	p.markWords()
	for _, s := range p.model.Symbols()[len(p.phrases):] {
		if s.IsWord() {
			p.phrases = append(p.phrases, p.marks[s.Left])
		} else {
			p.phrases = append(p.phrases, p.phrases[s.Left]|p.phrases[s.Right])
		}
	}
	if _, all := tally(p.symbols, p.phrases); !p.suffice(all) {
		return false, p.spell(p.symbols, p.phrases, f.Size, p.expand)
	}
	for i, symbol := range p.symbols {
		if p.phrases[symbol]&exact != 0 {
			p.settle(tally(p.expand(p.symbols[i:i+1]), p.marks))
		}
	}
	return false, nil
}

func (p *phraseTracker) expand(symbols []uint32) []uint32 {
	p.ids = p.model.Expand(p.ids[:0], symbols...)
	return p.ids
}
