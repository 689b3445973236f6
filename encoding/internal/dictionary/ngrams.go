package dictionary

import (
	"encoding/binary"

	"github.com/densehttp/dense/encoding/internal/pairs"
	"github.com/densehttp/dense/encoding/internal/rank"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// The codes of the character method, by the high bits of their first byte:
//
//	0xxxxxxx           the byte itself
//	100xxxxx           one of 32 groups of 2 bytes
//	101xxxxx xxxxxxxx  one of 8,192 groups of 3
//	11xxxxxx xxxxxxxx  one of 16,128 groups of 4
//	11111111 xxxxxxxx  a byte outside ASCII, for which the paper has no code
const (
	minGram, maxGram = 2, 4
	escapeByte       = 0xFF

	// maxCounted bounds the groups counted in a block. Later ones are ignored.
	maxCounted = 1 << 20
)

var grams = [maxGram + 1]struct {
	first    byte   // the first byte of index 0
	capacity int    // how many groups the dictionary takes
	least    uint32 // how often each must occur
}{
	2: {0x80, 32, 1},
	3: {0xA0, 8192, 4},
	4: {0xC0, (escapeByte - 0xC0) << 8, 3},
}

// NGrams is the character method. It replaces the commonest groups of 4, 3 and
// 2 bytes, trying the longest first.
type NGrams struct {
	counted pairs.Table // by gramKey
	counts  []uint32    // by number in counted, from 1

	lists   [maxGram + 1][]byte      // the groups of each length, end to end
	indexes [maxGram + 1]pairs.Table // each list's index plus 1, by gramKey
}

func gramKey(gram []byte) pairs.Pair {
	key := pairs.Pair{A: uint32(len(gram))}
	for i, b := range gram {
		key.B |= uint32(b) << (8 * i)
	}
	return key
}

// NewNGrams returns the NGrams of a model, and whether that is well formed.
func NewNGrams(model []byte) (*NGrams, bool) {
	g := new(NGrams)
	return g, g.load(wire.NewReader(model))
}

func (g *NGrams) load(src *wire.Reader) bool {
	for n := minGram; n <= maxGram; n++ {
		list := src.Bytes()
		if len(list)%n != 0 || len(list)/n > grams[n].capacity {
			return false
		}
		g.lists[n] = append([]byte(nil), list...)
		for ; len(list) > 0; list = list[n:] {
			g.indexes[n].Add(gramKey(list[:n]))
		}
		src.Require(g.indexes[n].Len()*n == len(g.lists[n]))
	}
	return src.Done()
}

// Count is the first pass over a frame of text.
func (g *NGrams) Count(text []byte, _ *word.Scratch) {
	for at := range text {
		for n := minGram; n <= min(maxGram, len(text)-at); n++ {
			key := gramKey(text[at : at+n])
			if number := g.counted.Find(key); number != 0 {
				g.counts[number-1]++
			} else if len(g.counts) < maxCounted {
				g.counted.Add(key)
				g.counts = append(g.counts, 1)
			}
		}
	}
}

// Full is always false: the counts take 32 MiB at most.
func (g *NGrams) Full(int) bool { return false }

// Model ends the first pass and returns what NewNGrams needs.
func (g *NGrams) Model() []byte {
	var lists [maxGram + 1][]byte
	for _, i := range rank.Sort(g.counts) {
		key := g.counted.At(i + 1)
		if n := int(key.A); g.counts[i] >= grams[n].least && len(lists[n]) < n*grams[n].capacity {
			lists[n] = binary.LittleEndian.AppendUint32(lists[n], key.B)[:len(lists[n])+n]
		}
	}
	var model []byte
	for _, list := range lists[minGram:] {
		model = wire.AppendBytes(model, list)
	}
	g.load(wire.NewReader(model))
	return model
}

// Encode is the second pass over a frame of text.
func (g *NGrams) Encode(dst, text []byte, _ *word.Scratch) []byte {
	for len(text) > 0 {
		dst, text = g.encodeOne(dst, text)
	}
	return dst
}

func (g *NGrams) encodeOne(dst, text []byte) (longer, rest []byte) {
	for n := min(maxGram, len(text)); n >= minGram; n-- {
		number := g.indexes[n].Find(gramKey(text[:n]))
		if number == 0 {
			continue
		}
		index := number - 1
		if n == minGram {
			return append(dst, grams[n].first+byte(index)), text[n:]
		}
		return append(dst, grams[n].first+byte(index>>8), byte(index)), text[n:]
	}
	if text[0] >= 0x80 {
		dst = append(dst, escapeByte)
	}
	return append(dst, text[0]), text[1:]
}

// Needles returns byte strings of which one is in every payload whose text
// holds pattern, or nil if the pattern is too short to tell.
//
// The paper encodes the pattern and searches for that. But the group that
// reaches into an occurrence can cover up to 3 of its bytes, and the choice of
// its last group depends on what follows. So there is a needle for each way
// in, which stops where the choice is open.
func (g *NGrams) Needles(pattern []byte) [][]byte {
	if len(pattern) < 2*maxGram-1 {
		return nil
	}
	needles := make([][]byte, maxGram)
	for covered := range needles {
		for rest := pattern[covered:]; len(rest) >= maxGram; {
			needles[covered], rest = g.encodeOne(needles[covered], rest)
		}
	}
	return needles
}

// DecodeText appends the text of a payload, or reports that it is malformed or
// that dst would grow past limit bytes.
func (g *NGrams) DecodeText(dst, payload []byte, limit int) ([]byte, bool) {
	for len(payload) > 0 && len(dst) <= limit {
		first := payload[0]
		payload = payload[1:]
		n := maxGram
		for n >= minGram && first < grams[n].first {
			n--
		}
		if n < minGram {
			dst = append(dst, first)
			continue
		}
		index := int(first - grams[n].first)
		if n > minGram {
			if len(payload) == 0 {
				return nil, false
			}
			index, payload = index<<8|int(payload[0]), payload[1:]
		}
		switch {
		case first == escapeByte:
			dst = append(dst, byte(index))
		case index*n < len(g.lists[n]):
			dst = append(dst, g.lists[n][index*n:][:n]...)
		default:
			return nil, false
		}
	}
	return dst, len(dst) <= limit
}
