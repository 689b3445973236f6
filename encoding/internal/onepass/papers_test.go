package onepass

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/rank"
	"github.com/densehttp/dense/encoding/internal/word"
	"github.com/densehttp/dense/internal/testkit/corpus"
)

func intern(v *word.Vocabulary, text string) []uint32 {
	return v.Intern(nil, []byte(text), new(word.Scratch).Spaceless([]byte(text)))
}

func encode(m Model, text string) []byte { return m.Encode(nil, intern(m.Words(), text)) }

// sent returns a stream of ETDC codewords, for ints, and spellings, for strings.
func sent(items ...any) (stream []byte) {
	for _, item := range items {
		if w, ok := item.(string); ok {
			stream = append(append(stream, byte(len(w))), w...)
		} else {
			stream = codeword.ETDC.Append(stream, uint32(item.(int)))
		}
	}
	return stream
}

func TestDETDCExamples(t *testing.T) {
	for text, want := range map[string][]byte{
		// Figures 1 to 3 of the 2008 paper, and figure 10.1 of the thesis.
		"land far far away long long ago":      sent(0, "land", 1, "far", 1, 2, "away", 3, "long", 3, 4, "ago"),
		"A B A B B C C C D D":                  sent(0, "A", 1, "B", 0, 1, 1, 2, "C", 2, 2, 3, "D", 3),
		"the rose rose is beautiful beautiful": sent(0, "the", 1, "rose", 1, 2, "is", 3, "beautiful", 3),
	} {
		if got := encode(new(DETDC), text); !bytes.Equal(got, want) {
			t.Errorf("%s: %q, want %q", text, got, want)
		}
	}
}

// The example of the 2005 paper: "the", "is" and "beautiful" stand at the edge
// of the one-byte codewords.
func TestDLETDCExample(t *testing.T) {
	var common strings.Builder
	for i := range 127 {
		common.WriteString("w" + string(rune(0x100+i)) + " ")
	}
	m, receiver := new(DLETDC), new(Light)
	history := encode(m, strings.Repeat(common.String(), 30)+strings.TrimSpace(strings.Repeat("the is beautiful ", 19)))
	got := encode(m, "the rose rose beautiful beautiful")
	if want := sent(127, NewWord, "rose", 130, 129, Swap, 129, 127); !bytes.Equal(got, want) {
		t.Errorf("% x, want % x", got, want)
	}
	if _, ok := receiver.Decode(nil, append(history, got...), 0); !ok || string(receiver.words.Token(receiver.slots[129])) != "the" {
		t.Errorf("the receiver did not follow the swap")
	}
}

// The example of the 2019 paper.
func TestDV2VExample(t *testing.T) {
	m := NewDV2V()
	got := encode(m, "the more I know about you the more I know about me")
	var symbols []string
	for symbol := range uint32(len(m.symbols)) {
		text, _ := m.words.Render(nil, m.Expand(nil, symbol), 100)
		symbols = append(symbols, string(text))
	}
	want := "the|more|the more|I|more I|know|I know|about|know about|you|about you|you the more|the more I know|I know about|me|about me"
	if strings.Join(symbols, "|") != want {
		t.Errorf("the symbols are %q", symbols)
	}
	// "the more" is at position 9, and trades places with "I know" at 6.
	if want := sent(0, "the", 1, "more", 3, "I", 5, "know", 7, "about", 9, "you", 9, 9, 4, 14, "me"); !bytes.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
}

// The paper's sender takes 1,194 MiB for 14,404 KiB of text.
func TestCorpusDV2VTakesUnderAQuarterOfThePapersMemory(t *testing.T) {
	const papersRatio = 1194 * 1024 / 14_404
	m, text := NewDV2V(), corpus.Text(t, "world192.txt")
	if encode(m, string(text)); m.Size() > len(text)*papersRatio/4 {
		t.Errorf("%d bytes for %d of text", m.Size(), len(text))
	}
}

// checkOptimal checks that the tree costs what Huffman's algorithm would make it cost.
func checkOptimal(t interface{ Fatalf(string, ...any) }, m *DPH) {
	counts, cost := []uint32{0}, 0 // the escape is a leaf
	for rank := range m.ranking.Len() {
		if !m.isInner(m.ranking.Item(rank)) {
			counts = append(counts, m.ranking.Count(rank))
			cost += int(m.ranking.Count(rank)) * len(m.appendPath(nil, rank))
		}
	}
	counts = append(counts[1:], 0)
	static, best := codeword.PlainHuffman(int(m.bits), codeword.HuffmanLeaves(counts, 1<<m.bits)), 0
	for rank, count := range counts {
		best += int(count) * len(static.Append(nil, uint32(rank)))
	}
	if cost != best {
		t.Fatalf("with counts %v the tree costs %d, and Huffman's %d", counts, cost, best)
	}
}

// Figure 9.1 of the thesis, on a tree with four children a node.
func TestDPHExample(t *testing.T) {
	m := NewDPH(2)
	depth := func(letter string) int {
		id, _ := m.words.Find([]byte(letter))
		return len(m.appendPath(nil, m.ranking.Rank(id+id/m.lastDigit())))
	}
	for _, step := range []struct {
		text   string
		depths map[string]int
	}{
		{"aaaaaaaaabbbbbbbcb", map[string]int{"a": 1, "b": 1, "c": 1}},
		{"d", map[string]int{"c": 1, "d": 2}}, // the root is full
		{"d", map[string]int{"c": 2, "d": 1}}, // d overtakes c
		{"dddccccceefg", map[string]int{"a": 1, "b": 1, "c": 1, "d": 2, "e": 2, "f": 2, "g": 3}},
	} {
		for _, letter := range step.text {
			encode(m, string(letter))
			checkOptimal(t, m)
		}
		for letter, want := range step.depths {
			if got := depth(letter); got != want {
				t.Errorf("after %s, %s is at depth %d, want %d", step.text, letter, got, want)
			}
		}
	}
}

func TestDPHIsAHuffmanTreeAfterEveryWord(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		bits := rapid.IntRange(1, 3).Draw(t, "bits")
		m, receiver := NewDPH(bits), NewDPH(bits)
		for _, letter := range rapid.SliceOfN(rapid.ByteRange('a', 'z'), 0, 150).Draw(t, "words") {
			ids, ok := receiver.Decode(nil, encode(m, string(letter)), 1)
			if !ok || len(ids) != 1 || receiver.words.Token(ids[0])[0] != letter {
				t.Fatalf("%c did not arrive", letter)
			}
			checkOptimal(t, m)
		}
	})
}

// countingBytes is the rule of the 2008 paper, which Ranges only speeds up: it
// adds up each word's length under s-1, s and s+1.
type countingBytes struct{ s, prev, curr, next int }

func (c *countingBytes) observe(rank uint32) {
	length := func(s int) int {
		code := codeword.SC(s, 256-s)
		if s < minStoppers || s > maxStoppers || int64(rank) >= code.Capacity(longest) {
			return longest + 1
		}
		return len(code.Append(nil, rank))
	}
	c.prev, c.curr, c.next = c.prev+length(c.s-1), c.curr+length(c.s), c.next+length(c.s+1)
	switch {
	case c.prev < c.curr:
		c.s, c.next, c.curr = c.s-1, c.curr, c.prev
	case c.next < c.curr:
		c.s, c.prev, c.curr = c.s+1, c.curr, c.next
	}
}

func TestRangesChoosesTheSameSAsCountingBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// Nearer 256, a step of s can change a codeword by two bytes, which
		// Ranges counts as one.
		const highest = 240
		reference := countingBytes{s: rapid.IntRange(minStoppers+1, highest).Draw(t, "s")}
		var ranges tuner
		ranges.set(reference.s, 0, 0)
		for range 300 {
			k, step := rapid.IntRange(1, 3).Draw(t, "k"), rapid.IntRange(-1, 1).Draw(t, "step")
			rank := capacities[reference.s+step][k] - rapid.Uint32Range(0, 1).Draw(t, "before")
			reference.observe(rank)
			if ranges.observe(rank, 0); ranges.code.Stoppers() != reference.s {
				t.Fatalf("s is %d, and by counting bytes %d", ranges.code.Stoppers(), reference.s)
			}
			if reference.s == minStoppers || reference.s > highest {
				break
			}
		}
	})
}

func TestCorpusRangesCostsWhatCountingBytesDoes(t *testing.T) {
	m, ranking, reference := NewDSCDC(), rank.Ranking{}, countingBytes{s: maxStoppers}
	ids := intern(&m.words, string(corpus.Text(t, "world192.txt")))
	want, lowest := 0, maxStoppers
	for _, id := range ids {
		if id == ranking.Len() {
			ranking.Add()
			want += len(m.words.Entry(id))
		}
		code := codeword.SC(reference.s, 256-reference.s)
		want += code.Len(ranking.Rank(id))
		reference.observe(ranking.Rank(id))
		if ranking.Promote(ranking.Rank(id)); reference.s == maxStoppers && ranking.Len() == maxStoppers {
			reference = countingBytes{s: maxStoppers - 1}
		}
	}
	got := 0
	for part := range slices.Chunk(ids, 100) {
		got += len(m.Encode(nil, part))
		lowest = min(lowest, m.tuner.code.Stoppers())
	}
	t.Logf("Ranges %d bytes, Counting Bytes %d; s fell to %d and ended at %d", got, want, lowest, m.tuner.code.Stoppers())
	if diff := max(got-want, want-got); diff > want/10_000 {
		t.Error("the rules differ by more than 0.01%")
	}
	// As in the paper's figure 6, s falls until two bytes hold no more words, and then rises.
	if lowest > 160 || m.tuner.code.Stoppers() < lowest+20 {
		t.Error("s did not fall and rise again")
	}
}
