package encoding_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/densehttp/dense/encoding"
)

// FuzzDecoder feeds it any bytes. Checks keep a fuzzer from getting far into a
// session this way; encoding/internal/core has targets that get past them.
func FuzzDecoder(f *testing.F) {
	for _, path := range append(goldenFiles(f, "*.dense"), goldenFiles(f, "invalid/*.dense")...) {
		f.Add(readFile(f, path))
	}
	dec := encoding.NewDecoder(nil, nil)
	dec.SetLimit(1 << 20)
	f.Fuzz(func(t *testing.T, wire []byte) {
		dec.Reset(bytes.NewReader(wire), nil)
		text, err := io.ReadAll(dec)
		if err == nil {
			mustSpecDecodeTo(t, newSpec(t), wire, text)
		} else if !isTyped(err) && !errors.Is(err, encoding.ErrTooLarge) {
			t.Fatalf("untyped error %v", err)
		}
	})
}

func FuzzRoundTrip(f *testing.F) {
	for _, fragment := range fragments {
		f.Add([]byte(fragment+" a "+fragment), uint8(1), uint8(40))
	}
	sender, receiver := encoding.NewState(), encoding.NewState()
	f.Fuzz(func(t *testing.T, text []byte, flushAt, repeats uint8) {
		sender.Reset()
		receiver.Reset()
		text = bytes.Repeat(text, 1+int(repeats)%64)
		at := min(int(flushAt), len(text))
		mustDecodeTo(t, receiver, encode(t, sender, text[:at], text[at:]), text)
		mustDecodeTo(t, receiver, encode(t, sender, text[at:]), text[at:])
	})
}
