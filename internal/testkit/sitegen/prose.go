package sitegen

import (
	"math"
	"math/rand/v2"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// Language decides the script of a site's text. Made-up words have its letters
// and the frequencies of natural language, but no meaning.
type Language int

// The languages.
const (
	English Language = iota
	Chinese
	Korean
	Russian
)

type language struct {
	tag, charset string
	legacy       encoding.Encoding
	space, stop  string
	syllables    func() []string
	longest      int // syllables in a word
}

var languages = [...]language{
	English: {"en", "windows-1252", charmap.Windows1252, " ", ". ", latinSyllables, 4},
	Chinese: {"zh-CN", "gbk", simplifiedchinese.GBK, "", "。", func() []string { return doubleBytes(simplifiedchinese.GBK, 3000) }, 2},
	Korean:  {"ko", "euc-kr", korean.EUCKR, " ", ". ", func() []string { return doubleBytes(korean.EUCKR, 1200) }, 4},
	Russian: {"ru", "windows-1251", charmap.Windows1251, " ", ". ", func() []string {
		return combine("н т с р в л к м д п ст пр з б г ч ж ш", "о е а и у я ы ов ен ом ий ал")
	}, 5},
}

func latinSyllables() []string {
	return combine("t s r n l d c m p h b f th w g st pr v", "e a i o er in on an u es or al ed ing")
}

func combine(onsets, rhymes string) []string {
	var syllables []string
	for onset := range strings.FieldsSeq(onsets) {
		for rhyme := range strings.FieldsSeq(rhymes) {
			syllables = append(syllables, onset+rhyme)
		}
	}
	return syllables
}

// doubleBytes returns n characters from the rows in which GB 2312 keeps its
// common hanzi and KS X 1001 its hangul.
func doubleBytes(enc encoding.Encoding, n int) []string {
	const firstRow, firstCell, cells = 0xB0, 0xA1, 94
	var codes []byte
	for i := range n {
		codes = append(codes, byte(firstRow+i/cells), byte(firstCell+i%cells))
	}
	text, _ := enc.NewDecoder().Bytes(codes) // decoders replace, and never fail
	return strings.Split(string(text), "")
}

// prose supplies a site's words.
type prose struct {
	language
	words []string // most frequent first
	slugs []string // the same in Latin letters, for URLs and code
	real  []string
}

func newProse(opts Options) *prose {
	r := rand.New(rand.NewPCG(opts.Seed, streamWord))
	l := languages[opts.Language]
	return &prose{
		language: l,
		words:    makeWords(r, l.syllables(), l.longest, 30000),
		slugs:    makeWords(r, latinSyllables(), 3, 3000),
		real:     opts.Sentences,
	}
}

// makeWords makes frequent words short.
func makeWords(r *rand.Rand, syllables []string, longest, n int) []string {
	r.Shuffle(len(syllables), func(i, j int) { syllables[i], syllables[j] = syllables[j], syllables[i] })
	words := make([]string, n)
	for i := range words {
		for range min(longest, 1+r.IntN(2)+int(math.Log10(float64(i+1))/2)) {
			words[i] += syllables[min(r.IntN(len(syllables)), zipf(r, len(syllables))*4)]
		}
	}
	return words
}

// zipf returns k below n with a chance in proportion to about 1/(k+1).
func zipf(r *rand.Rand, n int) int {
	octave := 1 << r.IntN(math.Ilogb(float64(n))+1)
	return (octave - 1 + r.IntN(octave)) % n
}

// phrase returns about n words.
func (w *writer) phrase(n int) string {
	p := w.site.prose
	if p.real != nil {
		words := strings.Fields(p.real[w.IntN(len(p.real))])
		if p.space == "" {
			words, n = strings.Split(strings.Join(words, ""), ""), 2*n
		}
		start := w.IntN(max(1, len(words)-n))
		return strings.Join(words[start:min(start+n, len(words))], p.space)
	}
	words := make([]string, n)
	rank := 0
	for i := range words {
		// A third of the words are among the usual followers of the one before.
		if i > 0 && w.IntN(3) == 0 {
			rank = (rank*31 + zipf(w.Rand, 4)*7) % 500
		} else {
			rank = zipf(w.Rand, len(p.words))
		}
		words[i] = p.words[rank]
	}
	return strings.Join(words, p.space)
}

// paragraphs returns a text of so many paragraphs. Real sentences keep their order.
func (w *writer) paragraphs(n int) []string {
	p := w.site.prose
	next := w.IntN(max(1, len(p.real)))
	out := make([]string, n)
	for i := range out {
		for range w.between(2, 5) {
			if p.real != nil {
				out[i] += p.real[next%len(p.real)] + p.space
				next++
			} else {
				out[i] += w.phrase(w.between(6, 24)) + p.stop
			}
		}
	}
	return out
}

// slug returns n Latin words joined by sep.
func (w *writer) slug(n int, sep string) string {
	words := make([]string, n)
	for i := range words {
		words[i] = w.site.prose.slugs[zipf(w.Rand, len(w.site.prose.slugs))]
	}
	return strings.Join(words, sep)
}
