package search_test

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	utf "golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
	"github.com/densehttp/dense/encoding/search"
)

// result is everything that a search reports.
type result struct {
	lines   []string
	matches int64
}

// characters cuts text into runes and stray bytes.
func characters(text string) []string { return strings.Split(text, "") }

func isLetter(character string) bool {
	r, _ := utf8.DecodeRuneInString(character)
	return !utf8.ValidString(character) || r == '_' || unicode.In(r, unicode.L, unicode.Nd, unicode.M)
}

// naive is the definition of a search. It tries every pattern at every character.
func naive(text []byte, patterns []string, options search.Options) (r result) {
	same := func(a, b string) bool {
		return a == b || options.IgnoreCase && utf8.ValidString(a) && utf8.ValidString(b) && strings.EqualFold(a, b)
	}
	if bytes.HasPrefix(text, []byte("\xff\xfe")) || bytes.HasPrefix(text, []byte("\xfe\xff")) {
		text, _ = utf.UTF16(utf.BigEndian, utf.ExpectBOM).NewDecoder().Bytes(text)
	}
	var wanted [][]string
	for _, pattern := range patterns {
		wanted = append(wanted, characters(pattern))
	}
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSuffix(line, "\n")
		chars, before := characters(line), r.matches
		for at := 0; at < len(chars); {
			longest := 0
			for _, pattern := range wanted {
				end := at + len(pattern)
				if end <= len(chars) && slices.EqualFunc(chars[at:end], pattern, same) &&
					(at == 0 || !isLetter(chars[at-1])) && (end == len(chars) || !isLetter(chars[end])) {
					longest = max(longest, len(pattern))
				}
			}
			r.matches += int64(min(longest, 1))
			at += max(longest, 1)
		}
		if r.matches > before {
			r.lines = append(r.lines, line)
		}
	}
	return r
}

func compile(tb codetest.TB, patterns []string, options search.Options) *search.Query {
	tb.Helper()
	query, err := search.Compile(patterns, options)
	if err != nil {
		tb.Fatal(err)
	}
	return query
}

func collect(data []byte, count func(io.Reader) (int64, error), lines func(io.Reader) iter.Seq2[[]byte, error]) (r result, err error) {
	r.matches, err = count(bytes.NewReader(data))
	for line, lineErr := range lines(bytes.NewReader(data)) {
		if err = errors.Join(err, lineErr); lineErr == nil {
			r.lines = append(r.lines, string(line))
		}
	}
	return r, err
}

func check(tb codetest.TB, query *search.Query, file []byte, want result) {
	tb.Helper()
	got, err := collect(file, query.Count, query.Lines)
	if err != nil || got.matches != want.matches || !slices.Equal(got.lines, want.lines) {
		tb.Fatal("found", got.matches, "matches on", len(got.lines), "lines; want", want.matches, "on", len(want.lines), "; error", err)
	}
}

// compress also takes the empty code, for the default one.
func compress(tb codetest.TB, code codes.Code, parts ...[]byte) []byte {
	if code != "" {
		return codetest.Compress(tb, code, codes.Options{}, parts...)
	}
	var message bytes.Buffer
	w := encoding.NewEncoder(&message, nil)
	w.Write(bytes.Join(parts, nil))
	w.Close()
	return message.Bytes()
}

func eachCode(t *testing.T, test func(t *testing.T, code codes.Code)) {
	t.Run("default", func(t *testing.T) { test(t, "") })
	for _, code := range codes.All() {
		t.Run(string(code), func(t *testing.T) { test(t, code) })
	}
}

// drawPatterns draws words, phrases, and scraps of the text.
func drawPatterns(t *rapid.T, text []byte) []string {
	word := rapid.SampledFrom(codetest.Words)
	pattern := rapid.OneOf(word, word, rapid.Custom(func(t *rapid.T) string {
		start := rapid.IntRange(0, len(text)).Draw(t, "start")
		scrap, _, _ := strings.Cut(string(text[start:min(len(text), start+rapid.IntRange(1, 30).Draw(t, "length"))]), "\n")
		return scrap
	}), rapid.Custom(func(t *rapid.T) string { return word.Draw(t, "first") + " " + word.Draw(t, "second") }))
	return rapid.SliceOfN(pattern.Filter(func(p string) bool { return p != "" }), 0, 4).Draw(t, "patterns")
}

func TestResultsEqualASearchOfThePlainText(t *testing.T) {
	eachCode(t, func(t *testing.T, code codes.Code) {
		rapid.Check(t, func(t *rapid.T) {
			text := codetest.Text().Draw(t, "text")
			if rapid.IntRange(0, 3).Draw(t, "ending") > 0 {
				text = append(text, '\n')
			}
			patterns, options := drawPatterns(t, text), search.Options{IgnoreCase: rapid.Bool().Draw(t, "ignore case")}
			// A file's first frame is always decoded, so it gets a line of its own.
			parts := append([][]byte{[]byte("\n")}, codetest.Cut(t, text)...)
			file := compress(t, code, parts...)
			if rapid.IntRange(0, 3).Draw(t, "messages") == 3 {
				file = append(compress(t, code, parts[:2]...), compress(t, code, parts[2:]...)...)
			}
			check(t, compile(t, patterns, options), file, naive(bytes.Join(parts, nil), patterns, options))
		})
	})
}

func TestPlainSearchMeetsItsDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := codetest.Text().Draw(t, "text")
		patterns, options := drawPatterns(t, text), search.Options{IgnoreCase: rapid.Bool().Draw(t, "ignore case")}
		query, want := compile(t, patterns, options), naive(text, patterns, options)
		if got, err := collect(text, query.CountPlain, query.LinesPlain); err != nil || got.matches != want.matches || !slices.Equal(got.lines, want.lines) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

// A large vocabulary that shifts brings codewords of three bytes, swaps of
// watched words between all lengths, and restarts.
func TestLargeVocabularies(t *testing.T) {
	const distinct = 300_000
	text := codetest.Prose(1, 160_000, distinct)
	var rare, climbing []string
	for i := range 400 {
		rare = append(rare, codetest.Word(5000+37*i))
		climbing = append(climbing, codetest.Word(100+i), codetest.Word(distinct/2+i))
	}
	phrase := string(bytes.Fields(text[len(text)/3:])[1]) + " " + codetest.Word(0)
	var queries []*search.Query
	var wants []result
	for _, patterns := range [][]string{rare, climbing, climbing[:3], {"absent"}, {phrase, "w1 w0 w2"}} {
		query := compile(t, patterns, search.Options{})
		want, _ := collect(text, query.CountPlain, query.LinesPlain)
		if (want.matches == 0) != (patterns[0] == "absent") {
			t.Fatalf("%q...: %d matches", patterns[0], want.matches)
		}
		queries, wants = append(queries, query), append(wants, want)
	}
	for _, code := range codes.All() {
		t.Run(string(code), func(t *testing.T) {
			for _, options := range []codes.Options{{}, {Memory: 1 << 20}} {
				// The flush splits a line, so that two frames are decoded instead.
				file := codetest.Compress(t, code, options, text[:200_001], text[200_001:])
				for i, query := range queries {
					check(t, query, file, wants[i])
				}
			}
		})
	}
}

func TestWhatMatches(t *testing.T) {
	for _, c := range []struct {
		text     string
		patterns []string
		fold     bool
		want     int64
	}{
		{"rose roses primrose rose_bud rose2 (rose)", []string{"rose"}, false, 2},
		{"\ufeffrose “rose” rose—rose roseé rose\xe9", []string{"rose"}, false, 4},
		{"far away, far  away, far\naway, far awayness", []string{"far away"}, false, 1},
		{"a a a", []string{"a a"}, false, 1},
		{"a b c", []string{"a", "a b", "b c", "c"}, false, 2},
		{strings.Repeat("a ", 5001), []string{"a a", "a"}, false, 2501},
		{"Роза РОЗА роза", []string{"роза"}, true, 3},
		{"c++ abc++ c++17", []string{"c++"}, false, 1},
		{"a -- b a--b", []string{"--"}, false, 1},
		{strings.Repeat("rose, ", 30_000), []string{"rose"}, false, 30_000}, // a line of several frames
	} {
		query := compile(t, c.patterns, search.Options{IgnoreCase: c.fold})
		for _, code := range codes.All() {
			if got, err := query.Count(bytes.NewReader(compress(t, code, []byte("\n"), []byte(c.text+"\n")))); got != c.want || err != nil {
				t.Errorf("%s, %q in %.50q: %d, %v; want %d", code, c.patterns, c.text, got, err, c.want)
			}
		}
	}
}

func TestUTF16IsSearchedAsUTF8(t *testing.T) {
	query := compile(t, []string{"café"}, search.Options{})
	eachCode(t, func(t *testing.T, code codes.Code) {
		for _, order := range []utf.Endianness{utf.LittleEndian, utf.BigEndian} {
			text, _ := utf.UTF16(order, utf.UseBOM).NewEncoder().Bytes([]byte("tea\ncafé au lait\nno cafés\nle café"))
			check(t, query, compress(t, code, text[:1], text[1:11], text[11:]), result{[]string{"café au lait", "le café"}, 2})
		}
	})
}

func TestLinesComeAsTheyArriveAndCanStop(t *testing.T) {
	query := compile(t, []string{"storm"}, search.Options{})
	for _, code := range codes.All() {
		var sofar bytes.Buffer
		w, _ := codes.NewWriter(&sofar, code, codes.Options{})
		io.WriteString(w, "calm\nstorm warning\nstorm over\n")
		w.Flush()
		w.Freeze()
		io.WriteString(w, "no storm\n")
		w.Flush()
		var got []string
		for line, err := range query.Lines(&sofar) {
			if got = append(got, string(line)); err != nil || len(got) == 3 {
				break
			}
		}
		if !slices.Equal(got, []string{"storm warning", "storm over", "no storm"}) {
			t.Errorf("%s: %q", code, got)
		}
	}
}

func TestDamageIsReportedEvenWhereNothingMatches(t *testing.T) {
	query := compile(t, []string{"absent words"}, search.Options{})
	eachCode(t, func(t *testing.T, code codes.Code) {
		file := compress(t, code, codetest.Prose(1, 2000, 500))
		if _, err := collect(file[:len(file)-1], query.Count, query.Lines); !errors.Is(err, encoding.ErrTruncated) {
			t.Errorf("cut short: %v", err)
		}
		file[len(file)-20]++
		if _, err := collect(file, query.Count, query.Lines); !errors.Is(err, encoding.ErrCorrupt) {
			t.Errorf("damaged: %v", err)
		}
	})
}

func TestBadPatternsAreRefused(t *testing.T) {
	for _, pattern := range []string{"", "two\nlines", strings.Repeat("a", 64<<10+1)} {
		if _, err := search.Compile([]string{pattern}, search.Options{}); err == nil {
			t.Errorf("Compile took %.20q", pattern)
		}
	}
}

func FuzzSearch(f *testing.F) {
	for i := range codes.All() {
		f.Add(uint8(i), []byte("the Rose “rose”\nfar away\nro"), []byte("se far away\n"), "rose", "far away", i%2 == 0)
	}
	f.Fuzz(func(t *testing.T, code uint8, first, second []byte, a, b string, fold bool) {
		patterns, options := []string{a, b}, search.Options{IgnoreCase: fold}
		if query, err := search.Compile(patterns, options); err == nil {
			file := compress(t, codes.All()[int(code)%len(codes.All())], []byte("\n"), first, second)
			check(t, query, file, naive(slices.Concat([]byte("\n"), first, second), patterns, options))
		}
	})
}

// FuzzForged looks for panics and hangs on messages whose checks are right.
func FuzzForged(f *testing.F) {
	for _, code := range codes.All() {
		f.Add(compress(f, code, []byte("w1 w0\n"), codetest.Prose(1, 500, 100_000)))
	}
	queries := []*search.Query{
		compile(f, []string{"w2", "w1x"}, search.Options{}),
		compile(f, []string{"w1 w0 w2"}, search.Options{}),
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		file = codetest.Reseal(file)
		_, decodeErr := codes.Decompress(io.Discard, bytes.NewReader(file))
		for _, query := range queries {
			if _, err := collect(file, query.Count, query.Lines); err != nil && decodeErr == nil {
				t.Fatalf("the file decodes, but its search fails: %v", err)
			}
		}
	})
}
