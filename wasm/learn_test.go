package wasm_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

const maxLearned = 1 << 20

// mustLearn has the module learn a text and the native side encode it, and then
// checks that they agree and that the session goes on.
func (p *pair) mustLearn(name string, text, next []byte) {
	p.tb.Helper()
	if err := p.learn(text, uint32(len(text))); err != nil {
		p.tb.Fatalf("%s: %v", name, err)
	}
	p.native.CopyFrom(encoding.NewBlankState())
	encode(p.tb, &p.native, text)
	p.snapshot(name)
	p.mustDecode(name, encode(p.tb, p.native.Fork(), next), next)
}

func TestLearningReachesTheStateAfterEachGoldenMessage(t *testing.T) {
	p := newPair(t, blank)
	for _, path := range goldenFiles(t, "blank/*.dense") {
		p.reset()
		text, err := io.ReadAll(encoding.NewDecoder(bytes.NewReader(readFile(t, path)), &p.native))
		if err != nil {
			t.Fatal(err)
		}
		if err := p.learn(text, 1); err != nil {
			t.Fatal(err)
		}
		p.snapshot(path)
	}
}

func TestLearningAgreesOnPages(t *testing.T) {
	p := newPair(t, blank)
	for _, opts := range sitegen.Cases() {
		pages := sitegen.New(opts).Visit(2)
		p.mustLearn(opts.Name, pages[0], pages[1])
	}
}

func TestLearningAgreesOnTheCorpus(t *testing.T) {
	p := newPair(t, blank)
	for _, site := range corpus.Sites(t) {
		p.mustLearn(site.Name, site.Pages[0][:min(len(site.Pages[0]), maxLearned)], site.Pages[1])
	}
}

func TestLearningAgreesAtItsLimits(t *testing.T) {
	noise := make([]byte, 150<<10)
	rand.NewChaCha8([32]byte{}).Read(noise)
	var words, printable []byte
	for i := 0; len(words) < maxLearned; i++ {
		words = fmt.Appendf(words, "%x,", i)
	}
	for _, b := range noise {
		printable = append(printable, b|0x20) // too few control characters to be stored, too random to be coded
	}
	p := newPair(t, blank)
	for name, text := range map[string][]byte{
		"nothing":             nil,
		"one frame exactly":   words[:1<<16],
		"a byte more":         words[:1<<16+1],
		"more words than ids": words[:maxLearned],
		"one long word":       bytes.Repeat([]byte{'a'}, maxLearned),
		"stored frames":       append(words[:70_000:70_000], noise...),
		"a restart":           append(printable, words[:70_000]...),
	} {
		p.mustLearn(name, text, words[:1000])
	}
	if p.learn(make([]byte, maxLearned+1), 1) == nil {
		t.Error("a text over the limit is learned")
	}
}

func TestLearningAgreesOnAnyBytes(t *testing.T) {
	fragments := []string{
		" ", "  ", "\n", "\x00", "0", "a", "The", "HTTP", "camelCase", "9f8e7d", "QZXW4", "aB3dE6", "rhythmsxzcvbnm", "<p>", `">`,
		"sixteenlettersxx", "----------------", "é", "привет", "日本語", "😀", "\xe6\x97", "\xff", "\xb0\xa1\xb0\xa2", "\xed\xa0\x80",
	}
	p := newPair(t, blank)
	rapid.Check(t, func(t *rapid.T) {
		var text []byte
		for range rapid.IntRange(0, 200).Draw(t, "pieces") {
			switch kind := rapid.IntRange(0, 19).Draw(t, "kind"); {
			case kind == 0:
				text = append(text, rapid.SliceOfN(rapid.Byte(), 0, 12).Draw(t, "bytes")...)
			case kind <= 3 && len(text) < 100_000:
				text = append(text, text[rapid.IntRange(0, len(text)).Draw(t, "from"):]...)
			default:
				text = append(text, rapid.SampledFrom(fragments).Draw(t, "fragment")...)
			}
		}
		state := encoding.NewBlankState()
		encode(p.tb, state, text)
		want, _ := state.MarshalBinary() // the message has ended
		if err := p.learn(text, rapid.Uint32().Draw(t, "salt")); err != nil || !bytes.Equal(p.save(), want) {
			t.Fatalf("the states differ (%v): %s", err, stale)
		}
	})
}
