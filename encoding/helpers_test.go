package encoding_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/spec"
)

// failer is what testing.TB and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// encode makes one message, flushed between the parts.
func encode(t failer, state *encoding.State, parts ...[]byte) []byte {
	t.Helper()
	var wire bytes.Buffer
	enc := encoding.NewEncoder(&wire, state)
	for i, part := range parts {
		if i > 0 {
			must(t, enc.Flush())
		}
		_, err := enc.Write(part)
		must(t, err)
	}
	must(t, enc.Close())
	return wire.Bytes()
}

func decode(state *encoding.State, wire []byte) ([]byte, error) {
	return io.ReadAll(encoding.NewDecoder(bytes.NewReader(wire), state))
}

func mustDecodeTo(t failer, state *encoding.State, wire, want []byte) {
	t.Helper()
	got, err := decode(state, wire)
	must(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("decoded %d bytes %.80q, want %d bytes %.80q", len(got), got, len(want), want)
	}
}

func save(t failer, state *encoding.State) []byte {
	t.Helper()
	saved, err := state.MarshalBinary()
	must(t, err)
	return saved
}

func readFile(t failer, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// newSpec returns the decoder that was written from the specification.
func newSpec(t failer) *spec.Model {
	t.Helper()
	model, err := spec.New(readFile(t, "internal/core/primer.dense"))
	must(t, err)
	return model
}

func mustSpecDecodeTo(t failer, model *spec.Model, wire, want []byte) {
	t.Helper()
	got, err := model.Decode(wire)
	must(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("the specification's decoder gives %.80q, want %.80q", got, want)
	}
}

func randomBytes(seed byte, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// newWords returns n bytes of words that all differ.
func newWords(n int) []byte {
	var b []byte
	for i := 0; len(b) < n; i++ {
		b = fmt.Appendf(b, "%x ", i)
	}
	return b[:n]
}

// fragments sit on the tokenizer's edges.
var fragments = []string{
	" ", " ", "  ", "\n", "\x00", "0", "a", "the", "The", "HTTP", "camelCase", "2026", "9f8e7d", "QZXW4", "aB3dE6",
	"<p>", "</p>", `<a href="/`, `">`, ", ", "sixteenlettersxx", "seventeenlettersx", "fifteenlettersx", "                 ",
	"é", "привет", "日本語", "한", "😀", "\xe6", "\xe6\x97", "\xff", "\xb0\xa1\xb0\xa2", "\x83\x41",
}

// texts mixes fragments, arbitrary bytes, and long copies of what came before.
var texts = rapid.Custom(func(t *rapid.T) []byte {
	var text []byte
	for range rapid.IntRange(0, 120).Draw(t, "pieces") {
		switch kind := rapid.IntRange(0, 19).Draw(t, "kind"); {
		case kind == 0:
			text = append(text, rapid.SliceOfN(rapid.Byte(), 0, 12).Draw(t, "bytes")...)
		case kind <= 2 && len(text) < 40_000:
			text = append(text, text[rapid.IntRange(0, len(text)).Draw(t, "from"):]...)
		default:
			text = append(text, rapid.SampledFrom(fragments).Draw(t, "fragment")...)
		}
	}
	return text
})

// cut splits text at drawn places.
func cut(t *rapid.T, text []byte) (parts [][]byte) {
	for range rapid.IntRange(0, 6).Draw(t, "cuts") {
		n := rapid.IntRange(0, len(text)).Draw(t, "cut")
		parts, text = append(parts, text[:n]), text[n:]
	}
	return append(parts, text)
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("slow, or counts allocations")
	}
}
