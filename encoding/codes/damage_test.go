package codes_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
)

var sample = [][]byte{
	[]byte("the rose rose is singing, the singer is coming\n"),
	[]byte("and going: “the rose” is the rose is the rose\n"),
}

func isTyped(err error) bool {
	return slices.ContainsFunc(
		[]error{encoding.ErrCorrupt, encoding.ErrTruncated, encoding.ErrVersion, encoding.ErrWrongBase, encoding.ErrTooLarge},
		func(kind error) bool { return errors.Is(err, kind) })
}

// countRestarts counts the models after a message's first.
func countRestarts(t *testing.T, message []byte) int {
	t.Helper()
	const restart = 4
	n := 0
	for _, frame := range codetest.Frames(message)[1:] {
		if frame.Flags&restart != 0 {
			n++
		}
	}
	return n
}

func TestEveryFlippedBitAndEveryCutIsCaught(t *testing.T) {
	text := bytes.Join(sample, nil)
	eachCode(t, func(t *testing.T, code codes.Code) {
		message := codetest.Compress(t, code, codes.Options{}, sample...)
		for bit := range 8 * len(message) {
			damaged := bytes.Clone(message)
			damaged[bit/8] ^= 1 << (bit % 8)
			if got, err := decompress(damaged); !isTyped(err) || !bytes.HasPrefix(text, got) {
				t.Fatalf("bit %d: %q, %v", bit, got, err)
			}
		}
		for n := range message {
			if got, err := decompress(message[:n]); !errors.Is(err, encoding.ErrTruncated) || !bytes.HasPrefix(text, got) {
				t.Fatalf("%d bytes: %q, %v", n, got, err)
			}
		}
	})
}

func TestForgedMessagesFailCleanly(t *testing.T) {
	eachCode(t, func(t *testing.T, code codes.Code) {
		message := codetest.Compress(t, code, codes.Options{}, sample...)
		for at := range message {
			for _, b := range []byte{0, 1, 0x7F, 0x80, 0xFE, 0xFF, message[at] + 1} {
				forged := bytes.Clone(message)
				forged[at] = b
				checkForged(t, forged)
			}
		}
	})
}

// checkForged decodes a message whose checks are right, whatever it holds.
func checkForged(t *testing.T, message []byte) {
	t.Helper()
	message = codetest.Reseal(message)
	if _, err := decompress(message); err != nil && !isTyped(err) {
		t.Fatalf("% x: %v", message, err)
	}
	if text, err := codes.ReadText(bytes.NewReader(message)); err == nil {
		if _, err := text.Passage(text.Len()/2, text.Len()); err != nil && !isTyped(err) {
			t.Fatalf("% x: %v", message, err)
		}
	}
	// A state that accepts a message must be fit to go on from.
	if code, err := codes.NewReader(bytes.NewReader(message)).Code(); err == nil && code.OnePass() {
		state := newState(t, code)
		if _, err := io.ReadAll(state.NewReader(bytes.NewReader(message))); err == nil {
			checkUsable(t, code, state)
		}
	}
}

func TestTinyMessagesCannotClaimMemory(t *testing.T) {
	header := func(code codes.Code) []byte { return codetest.Compress(t, code, codes.Options{})[:7] }
	// Each symbol is the newest phrase, so their lengths grow as Fibonacci's numbers.
	doubling := []byte{0x80, 1, 'a', 0x80}
	for rank := byte(1); rank < 100; rank++ {
		doubling = append(doubling, 0x80+rank)
	}
	for name, message := range map[string][]byte{
		"a huge text":       append(header(codes.DETDC), 1, 0xFF, 0xFF, 0xFF, 0xFF, 0x0F, 1),
		"a huge payload":    append(header(codes.DETDC), 1, 1, 0xFF, 0xFF, 0x7F),
		"a huge vocabulary": append(header(codes.ETDC), 12, 0, 5, 0xFF, 0xFF, 0xFF, 0xFF, 0x03, 0, 0, 0, 0, 1, 1, 1, 0x80, 0, 0, 0, 0),
		"a huge phrase":     slices.Concat(header(codes.DV2V), []byte{1, 0x80, 0x80, 4, byte(len(doubling))}, doubling, make([]byte, 4)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decompress(codetest.Reseal(message))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, encoding.ErrCorrupt) || allocated > 1<<20 {
			t.Errorf("%s: %v, after allocating %d bytes", name, err, allocated)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, code := range codes.All() {
		f.Add(codetest.Compress(f, code, codes.Options{}, sample...))
		f.Add(codetest.Compress(f, code, codes.Options{}, codetest.Prose(1, 700, 100_000)))
	}
	f.Fuzz(checkForged)
}
