package codes_test

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
)

var update = flag.Bool("update", false, "write the golden files that are missing")

// golden returns a file of format version 1. Those that exist never change:
// every later release must read them.
func golden(t *testing.T, name string, create func() []byte) []byte {
	t.Helper()
	path := filepath.Join("testdata", "v1", name)
	data, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) && *update {
		data = create()
		err = os.WriteFile(path, data, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func goldenText(t *testing.T) []byte {
	return golden(t, "text.bin", func() []byte {
		text := append(bytes.Join(sample, nil), codetest.Prose(1, 1500, 100_000)...)
		for i, word := range codetest.Words {
			text = append(append(text, word...), codetest.Separators[i%len(codetest.Separators)]...)
		}
		return text
	})
}

func TestGoldenMessages(t *testing.T) {
	text := goldenText(t)
	eachCode(t, func(t *testing.T, code codes.Code) {
		create := func() []byte { return codetest.Compress(t, code, codes.Options{}, text[:6], text[6:]) }
		message := golden(t, string(code)+".dense", create)
		if got, err := decompress(message); err != nil || !bytes.Equal(got, text) {
			t.Errorf("it decodes to other bytes; error %v", err)
		}
		if !bytes.Equal(create(), message) || !bytes.Equal(codetest.Reseal(message), message) {
			t.Error("the encoder's output has changed")
		}
	})
}

func TestGoldenStoredFrame(t *testing.T) {
	message := golden(t, "stored.dense", func() []byte {
		var message bytes.Buffer
		w, _ := codes.NewWriter(&message, codes.DETDC, codes.Options{})
		w.Freeze()
		codetest.Send(t, w, sample...)
		return message.Bytes()
	})
	if got, err := decompress(message); err != nil || !bytes.Equal(got, bytes.Join(sample, nil)) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestGoldenStates(t *testing.T) {
	text := goldenText(t)
	eachOnePassCode(t, func(t *testing.T, code codes.Code) {
		sender, receiver := newState(t, code), newState(t, code)
		codetest.Send(t, sender.NewWriter(io.Discard), text[:4000])
		if err := receiver.UnmarshalBinary(golden(t, string(code)+".state", func() []byte { return save(t, sender) })); err != nil {
			t.Fatal(err)
		}
		next := golden(t, string(code)+".next.dense", func() []byte {
			var message bytes.Buffer
			codetest.Send(t, sender.NewWriter(&message), text[3000:5000])
			return message.Bytes()
		})
		if got, err := io.ReadAll(receiver.NewReader(bytes.NewReader(next))); err != nil || !bytes.Equal(got, text[3000:5000]) {
			t.Errorf("the next message decodes to other bytes; error %v", err)
		}
	})
}

func TestGoldenInvalidMessages(t *testing.T) {
	// The valid message is de 84 01 00000000, 01 03 04 80 01 61 80, and a check.
	for name, c := range map[string]struct {
		at   int
		to   byte
		want error
	}{
		"magic":        {0, 0xDF, encoding.ErrCorrupt},
		"code":         {1, 0xF0, encoding.ErrVersion},
		"version":      {2, 2, encoding.ErrVersion},
		"base":         {3, 1, encoding.ErrWrongBase},
		"flags":        {7, 0x21, encoding.ErrCorrupt},
		"stored":       {7, 0x11, encoding.ErrCorrupt},
		"no-last":      {7, 0, encoding.ErrTruncated},
		"line-end":     {7, 3, encoding.ErrCorrupt},
		"size":         {8, 4, encoding.ErrCorrupt},
		"empty-word":   {11, 0, encoding.ErrCorrupt},
		"unknown-rank": {13, 0x85, encoding.ErrCorrupt},
	} {
		message := golden(t, "invalid-"+name+".dense", func() []byte {
			message := codetest.Compress(t, codes.DETDC, codes.Options{}, []byte("a a"))
			message[c.at] = c.to
			return codetest.Reseal(message)
		})
		if _, err := decompress(message); !errors.Is(err, c.want) {
			t.Errorf("%s: %v; want %v", name, err, c.want)
		}
	}
}
