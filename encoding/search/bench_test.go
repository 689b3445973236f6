package search_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
	"github.com/densehttp/dense/encoding/search"
	"github.com/densehttp/dense/internal/testkit/need"
)

// patternSets draws sets of n words as the papers do: evenly from the words of
// five letters or more that occur at least twice.
func patternSets(text []byte) func(n int) [][]string {
	counts := map[string]int{}
	for w := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' }) {
		if len(w) >= 5 {
			counts[string(w)]++
		}
	}
	maps.DeleteFunc(counts, func(_ string, count int) bool { return count < 2 })
	words := slices.Sorted(maps.Keys(counts))
	return func(n int) [][]string {
		sets, random := make([][]string, 5), rand.New(rand.NewPCG(uint64(n), 0))
		for i := range sets {
			for _, at := range random.Perm(len(words))[:n] {
				sets[i] = append(sets[i], words[at])
			}
		}
		return sets
	}
}

// BenchmarkCount counts five sets of words in turn. The peer is the same
// Set-Horspool on the plain text. A code's time covers reading its vocabulary
// and checking every frame.
func BenchmarkCount(b *testing.B) {
	benchmark(b, []string{"--count-matches"}, (*search.Query).CountPlain, (*search.Query).Count)
}

// BenchmarkLines finds the matching lines.
func BenchmarkLines(b *testing.B) {
	count := func(lines func(func([]byte, error) bool)) (n int64, err error) {
		for _, err = range lines {
			n++
		}
		return n, err
	}
	benchmark(b, []string{"--count"},
		func(q *search.Query, r io.Reader) (int64, error) { return count(q.LinesPlain(r)) },
		func(q *search.Query, r io.Reader) (int64, error) { return count(q.Lines(r)) })
}

func benchmark(b *testing.B, ripgrepFlags []string, plain, coded func(*search.Query, io.Reader) (int64, error)) {
	text := codetest.Large(b)
	draw, files := patternSets(text), map[codes.Code][]byte{}
	for _, n := range []int{5, 50, 1000} {
		b.Run(fmt.Sprintf("%dwords", n), func(b *testing.B) {
			sets := draw(n)
			total := func(b *testing.B, data []byte, find func(*search.Query, io.Reader) (int64, error)) (total int64) {
				for _, set := range sets {
					found, err := find(compile(b, set, search.Options{}), bytes.NewReader(data))
					if total += found; err != nil {
						b.Fatal(err)
					}
				}
				return total
			}
			var want int64
			peer := codetest.Peer{Name: "plain", Bytes: len(sets) * len(text), Work: func(b *testing.B) { want = total(b, text, plain) }}
			b.Run("ripgrep", func(b *testing.B) { peer.Race(b, ripgrep(b, text, sets, ripgrepFlags)) })
			for _, code := range codes.All() {
				b.Run(string(code), func(b *testing.B) {
					if files[code] == nil {
						files[code] = compress(b, code, text)
					}
					peer.Race(b, func() {
						if got := total(b, files[code], coded); got != want {
							b.Fatalf("found %d, and %d in the plain text", got, want)
						}
					})
				})
			}
		})
	}
}

// ripgrep runs on the plain text in a cached file. Its time includes starting it.
func ripgrep(b *testing.B, text []byte, sets [][]string, flags []string) func() {
	program, file := need.Program(b, "rg"), filepath.Join(b.TempDir(), "text")
	if err := os.WriteFile(file, text, 0o600); err != nil {
		b.Fatal(err)
	}
	return func() {
		for _, set := range sets {
			cmd := exec.Command(program, append(flags, "--no-config", "--text", "-w", "-F", "-f", "-", file)...)
			cmd.Stdin = strings.NewReader(strings.Join(set, "\n"))
			if out, err := cmd.CombinedOutput(); err != nil {
				b.Fatalf("%v: %s", err, out)
			}
		}
	}
}
