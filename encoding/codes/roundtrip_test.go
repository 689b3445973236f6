package codes_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/internal/codetest"
)

func eachCode(t *testing.T, test func(t *testing.T, code codes.Code)) {
	for _, code := range codes.All() {
		t.Run(string(code), func(t *testing.T) { test(t, code) })
	}
}

func eachOnePassCode(t *testing.T, test func(t *testing.T, code codes.Code)) {
	for _, code := range codes.All() {
		if code.OnePass() {
			t.Run(string(code), func(t *testing.T) { test(t, code) })
		}
	}
}

func decompress(message []byte) ([]byte, error) {
	return io.ReadAll(codes.NewReader(bytes.NewReader(message)))
}

// roundTrip returns the message of the parts, having checked that it decodes to them.
func roundTrip(tb codetest.TB, code codes.Code, options codes.Options, parts ...[]byte) []byte {
	tb.Helper()
	message := codetest.Compress(tb, code, options, parts...)
	got, err := decompress(message)
	if want := bytes.Join(parts, nil); err != nil || !bytes.Equal(got, want) {
		tb.Fatal(code, "turned", len(want), "bytes into", len(got), "others:", err)
	}
	return message
}

func noise(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
	return data
}

func TestAnyTextRoundTripsHoweverItIsFlushed(t *testing.T) {
	eachCode(t, func(t *testing.T, code codes.Code) {
		rapid.Check(t, func(t *rapid.T) {
			var options codes.Options
			if !code.OnePass() && rapid.Bool().Draw(t, "small blocks") {
				options.BlockSize = 1024
			}
			roundTrip(t, code, options, codetest.Cut(t, codetest.Text().Draw(t, "text"))...)
		})
	})
}

func TestAwkwardInputsRoundTrip(t *testing.T) {
	inputs := map[string][]byte{
		"empty":             nil,
		"one space":         []byte(" "),
		"spaces at ends":    []byte(" a b "),
		"NUL":               []byte("\x00a\x00\x00"),
		"one letter":        bytes.Repeat([]byte("a"), 200_000),
		"only spaces":       bytes.Repeat([]byte(" "), 200_000),
		"one word":          bytes.Repeat([]byte("a "), 100_000),
		"one-byte tokens":   bytes.Repeat([]byte("a,"), 100_000),
		"exactly one frame": bytes.Repeat([]byte("seven b\n"), 1<<13),
		"noise":             noise(150_000),
		"many words":        codetest.Prose(1, 120_000, 1_000_000), // past every two-byte codeword
	}
	eachCode(t, func(t *testing.T, code codes.Code) {
		for name, input := range inputs {
			t.Run(name, func(t *testing.T) { roundTrip(t, code, codes.Options{}, input) })
		}
	})
}

func TestAFullVocabularyStartsAfresh(t *testing.T) {
	text := codetest.Prose(2, 80_000, 1_000_000)
	eachCode(t, func(t *testing.T, code codes.Code) {
		limited := roundTrip(t, code, codes.Options{Memory: 1 << 20}, text)
		if restarts := countRestarts(t, limited); restarts < 1 && code != codes.DictNGrams {
			t.Errorf("the model never started afresh")
		}
	})
}

func TestBlocksHaveTheirOwnVocabularies(t *testing.T) {
	text := codetest.Prose(3, 30_000, 500)
	for _, code := range []codes.Code{codes.ETDC, codes.SCDC} {
		const blockSize = 10_000
		blocks := 1 + countRestarts(t, roundTrip(t, code, codes.Options{BlockSize: blockSize}, text))
		if least := (len(text) + blockSize - 1) / blockSize; blocks < least || blocks > least+1 {
			t.Errorf("%s: %d bytes make %d blocks of %d", code, len(text), blocks, blockSize)
		}
	}
}

func TestOutputDoesNotDependOnWrites(t *testing.T) {
	text := codetest.Prose(4, 40_000, 2000)
	eachCode(t, func(t *testing.T, code codes.Code) {
		var message bytes.Buffer
		w, _ := codes.NewWriter(&message, code, codes.Options{})
		for part := range slices.Chunk(text, 777) {
			w.Write(part)
		}
		if err := w.Close(); err != nil || !bytes.Equal(message.Bytes(), codetest.Compress(t, code, codes.Options{}, text)) {
			t.Errorf("small writes gave another message; error %v", err)
		}
	})
}

func TestFlushDeliversEverythingWritten(t *testing.T) {
	eachCode(t, func(t *testing.T, code codes.Code) {
		var pipe bytes.Buffer
		w, _ := codes.NewWriter(&pipe, code, codes.Options{})
		r := codes.NewReader(&pipe)
		for _, part := range []string{"the ro", "se ", "rose\n"} {
			io.WriteString(w, part)
			got := make([]byte, len(part))
			if err := w.Flush(); err != nil {
				t.Fatal(err)
			}
			if _, err := io.ReadFull(r, got); err != nil || string(got) != part {
				t.Fatalf("read %q, %v; want %q", got, err, part)
			}
		}
	})
}

func TestReaderNamesTheCodeAndStopsAtTheEnd(t *testing.T) {
	text := codetest.Prose(5, 300, 50)
	eachCode(t, func(t *testing.T, code codes.Code) {
		src := bytes.NewReader(append(codetest.Compress(t, code, codes.Options{}, text), "rest"...))
		r := codes.NewReader(iotest.OneByteReader(src))
		if got, err := r.Code(); got != code || err != nil {
			t.Errorf("Code = %q, %v", got, err)
		}
		if err := iotest.TestReader(r, text); err != nil || src.Len() != len("rest") {
			t.Errorf("%v; %d bytes left", err, src.Len())
		}
	})
}

func TestLimit(t *testing.T) {
	text := codetest.Prose(6, 1000, 50)
	eachCode(t, func(t *testing.T, code codes.Code) {
		message := codetest.Compress(t, code, codes.Options{}, text)
		for limit, want := range map[int]error{len(text): nil, len(text) - 1: encoding.ErrTooLarge} {
			r := codes.NewReader(bytes.NewReader(message))
			r.SetLimit(int64(limit))
			if got, err := io.ReadAll(r); !errors.Is(err, want) || len(got) > limit {
				t.Errorf("limit %d: %d bytes, %v", limit, len(got), err)
			}
		}
	})
}

func TestDecompressReadsJoinedMessagesOfEveryCode(t *testing.T) {
	var file, want, got bytes.Buffer
	enc := encoding.NewEncoder(&file, nil)
	io.WriteString(io.MultiWriter(enc, &want), "default ")
	enc.Close()
	for _, code := range codes.All() {
		file.Write(codetest.Compress(t, code, codes.Options{}, []byte(code)))
		want.WriteString(string(code))
	}
	if n, err := codes.Decompress(&got, bytes.NewReader(file.Bytes())); err != nil || got.String() != want.String() || n != int64(want.Len()) {
		t.Errorf("got %d bytes, %q, %v", n, &got, err)
	}
	file.WriteString("\n")
	if _, err := codes.Decompress(io.Discard, &file); !errors.Is(err, encoding.ErrCorrupt) {
		t.Errorf("with a byte after the end: %v", err)
	}
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestWriterErrors(t *testing.T) {
	eachCode(t, func(t *testing.T, code codes.Code) {
		w, _ := codes.NewWriter(failingWriter{}, code, codes.Options{})
		io.WriteString(w, "text")
		if flush, closing := w.Flush(), w.Close(); flush != io.ErrClosedPipe || closing != io.ErrClosedPipe {
			t.Errorf("on a broken writer: Flush %v, Close %v", flush, closing)
		}
		w, _ = codes.NewWriter(io.Discard, code, codes.Options{})
		if _, err := w.Write(nil); err != nil || w.Close() != nil || w.Close() != nil {
			t.Errorf("an empty message failed")
		}
		if _, err := io.WriteString(w, "late"); !errors.Is(err, encoding.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}

func TestBadOptionsAreNamed(t *testing.T) {
	for _, c := range []struct {
		code    codes.Code
		options codes.Options
		want    string
	}{
		{"zip", codes.Options{}, `unknown code "zip"; the codes are etdc, scdc`},
		{codes.DETDC, codes.Options{BlockSize: 4096}, "one-pass"},
		{codes.ETDC, codes.Options{BlockSize: 10}, "block size of 10"},
		{codes.ETDC, codes.Options{BlockSize: -1}, "block size of -1"},
		{codes.DV2V, codes.Options{Memory: 4096}, "memory limit of 4096"},
	} {
		if _, err := codes.NewWriter(io.Discard, c.code, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %+v: %v", c.code, c.options, err)
		}
	}
}

func TestPassagesDecodeFromAnyOffset(t *testing.T) {
	for _, code := range []codes.Code{codes.ETDC, codes.SCDC, codes.TH} {
		rapid.Check(t, func(t *rapid.T) {
			// The prose brings codewords of two bytes.
			plain := append(codetest.Text().Draw(t, "text"), codetest.Prose(7, 600, 100_000)...)
			text, err := codes.ReadText(bytes.NewReader(codetest.Compress(t, code, codes.Options{}, codetest.Cut(t, plain)...)))
			if err != nil {
				t.Fatal(err)
			}
			offsets := rapid.SliceOfN(rapid.Int64Range(-1, text.Len()+1), 0, 8).Draw(t, "offsets")
			offsets = append(offsets, 0, text.Len())
			slices.Sort(offsets)
			var joined []byte
			for i := 1; i < len(offsets); i++ {
				passage, err := text.Passage(offsets[i-1], offsets[i])
				if err != nil {
					t.Fatal(err)
				}
				joined = append(joined, passage...)
			}
			if !bytes.Equal(joined, plain) {
				t.Fatalf("%s: the passages join to %q", code, joined)
			}
		})
	}
	message := codetest.Compress(t, codes.PH, codes.Options{}, []byte("text"))
	if _, err := codes.ReadText(bytes.NewReader(message)); err == nil {
		t.Error("ReadText took Plain Huffman, which cannot be entered anywhere")
	}
}

func FuzzRoundTrip(f *testing.F) {
	for i := range codes.All() {
		f.Add(uint8(i), []byte(" the rose rose,\x00is “beautiful”\n"), []byte("beautiful \xff"))
	}
	f.Fuzz(func(t *testing.T, code uint8, first, second []byte) {
		all := codes.All()
		roundTrip(t, all[int(code)%len(all)], codes.Options{}, first, second)
	})
}
