package decompress_test

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/decompress/compresstest"
	"github.com/densehttp/dense/negotiate"
)

func forEachCoding(t *testing.T, test func(*testing.T, negotiate.Coding)) {
	for _, coding := range []negotiate.Coding{negotiate.Brotli, negotiate.Zstd, negotiate.Gzip} {
		t.Run(string(coding), func(t *testing.T) { test(t, coding) })
	}
}

func decode(coding negotiate.Coding, wire []byte) ([]byte, error) {
	r := decompress.NewReader(coding, bytes.NewReader(wire))
	defer r.Close()
	return io.ReadAll(r)
}

func TestCodings(t *testing.T) {
	got := decompress.Codings(http.Header{"Content-Encoding": {"X-GZIP , identity,,", " Br"}})
	if want := []negotiate.Coding{negotiate.Gzip, negotiate.Brotli}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestReadsOfAnySize(t *testing.T) {
	forEachCoding(t, func(t *testing.T, coding negotiate.Coding) {
		for _, size := range []int{0, 1, 200_000} {
			plain := bytes.Repeat([]byte("some words, "), size)[:size]
			wire := iotest.OneByteReader(bytes.NewReader(compresstest.Encode(coding, plain)))
			if err := iotest.TestReader(decompress.NewReader(coding, wire), plain); err != nil {
				t.Errorf("%d bytes: %.200v", size, err)
			}
		}
	})
}

func TestDeflateWithAndWithoutItsWrapper(t *testing.T) {
	plain := strings.Repeat("some words, ", 20)
	var wrapped, bare bytes.Buffer
	bareWriter, _ := flate.NewWriter(&bare, flate.DefaultCompression)
	for wire, w := range map[*bytes.Buffer]io.WriteCloser{&wrapped: zlib.NewWriter(&wrapped), &bare: bareWriter} {
		io.WriteString(w, plain)
		w.Close()
		if got, err := decode(decompress.Deflate, wire.Bytes()); err != nil || string(got) != plain {
			t.Errorf("%T: got %q, %v", w, got, err)
		}
		if _, err := decode(decompress.Deflate, wire.Bytes()[:wire.Len()/2]); err == nil {
			t.Errorf("%T: half the stream gave no error", w)
		}
	}
}

func TestStrayBytesAreIgnored(t *testing.T) {
	plain := strings.Repeat("some words, ", 20_000)
	var deflated bytes.Buffer
	w := zlib.NewWriter(&deflated)
	io.WriteString(w, plain)
	w.Close()
	for coding, stream := range map[negotiate.Coding][]byte{
		negotiate.Gzip:     compresstest.Encode(negotiate.Gzip, []byte(plain)),
		negotiate.Brotli:   compresstest.Encode(negotiate.Brotli, []byte(plain)),
		decompress.Deflate: deflated.Bytes(),
	} {
		for _, stray := range []string{"", "\n", "\x00", "\x1f", "\x1f\x8b", "<!-- served in 3 ms -->", strings.Repeat("\x00", 100_000)} {
			wire := append(slices.Clone(stream), stray...)
			if got, exact, err := decompress.Bytes(coding, wire, len(plain)); string(got) != plain || exact != (stray == "") || err != nil {
				t.Errorf("%s and %.9q: %d bytes, exact %v, %v", coding, stray, len(got), exact, err)
			}
			if got, err := io.ReadAll(decompress.NewReader(coding, iotest.OneByteReader(bytes.NewReader(wire)))); string(got) != plain || err != nil {
				t.Errorf("%s and %.9q, byte by byte: %d bytes, %v", coding, stray, len(got), err)
			}
		}
		if _, _, err := decompress.Bytes(coding, stream, len(plain)-1); !errors.Is(err, decompress.ErrTooLarge) {
			t.Errorf("%s, a byte over the limit: %v", coding, err)
		}
	}
}

func TestStreamsInARowAreJoined(t *testing.T) {
	for _, coding := range []negotiate.Coding{negotiate.Gzip, negotiate.Zstd} {
		wire := slices.Concat(compresstest.Encode(coding, []byte("one ")), compresstest.Encode(coding, nil), compresstest.Encode(coding, []byte("two")))
		if got, err := decode(coding, wire); string(got) != "one two" || err != nil {
			t.Errorf("%s: %q, %v", coding, got, err)
		}
	}
}

func TestEveryCutIsAnError(t *testing.T) {
	forEachCoding(t, func(t *testing.T, coding negotiate.Coding) {
		plain := []byte(strings.Repeat("some words, ", 20))
		wire := compresstest.Encode(coding, plain)
		for n := 1; n < len(wire); n++ {
			if got, err := decode(coding, wire[:n]); err == nil {
				t.Errorf("%d of %d bytes gave %q and no error", n, len(wire), got)
			}
			if got, err := decode(coding, wire); err != nil || !bytes.Equal(got, plain) {
				t.Fatalf("the next stream gave %q, %v", got, err)
			}
		}
		if got, err := decode(coding, nil); err != nil || len(got) > 0 {
			t.Errorf("an empty body gave %q, %v", got, err)
		}
	})
}

// A connection that breaks where a stream could end is still a broken connection.
func TestSourceErrorIsNeverSuccess(t *testing.T) {
	forEachCoding(t, func(t *testing.T, coding negotiate.Coding) {
		wire := compresstest.Encode(coding, []byte("some words"))
		for n := range len(wire) + 1 {
			source := io.MultiReader(bytes.NewReader(wire[:n]), iotest.ErrReader(io.ErrUnexpectedEOF))
			if _, err := io.ReadAll(decompress.NewReader(coding, source)); err == nil {
				t.Errorf("no error after %d of %d bytes", n, len(wire))
			}
		}
	})
}

func TestFlushedTextNeedsNoMoreInput(t *testing.T) {
	forEachCoding(t, func(t *testing.T, coding negotiate.Coding) {
		var wire bytes.Buffer
		w := compresstest.NewWriter(coding, &wire)
		r := decompress.NewReader(coding, io.MultiReader(&wire, iotest.ErrReader(errors.New("a live stream would block here"))))
		for _, size := range []int{1, 30, 5000, 1 << 16, 100_000, 7} {
			event := bytes.Repeat([]byte("data: tick\n"), size)[:size]
			w.Write(event)
			if err := w.Flush(); err != nil {
				t.Fatal(err)
			}
			got := make([]byte, size)
			if _, err := io.ReadFull(iotest.HalfReader(r), got); err != nil || !bytes.Equal(got, event) {
				t.Fatalf("an event of %d bytes: %v", size, err)
			}
		}
	})
}

func TestHugeWindowIsRefusedBeforeAllocating(t *testing.T) {
	for name, c := range map[string]struct {
		coding negotiate.Coding
		wire   string
		want   []error // any of them; nil for any error
	}{
		"zstd, 16 MiB window": {negotiate.Zstd, "\x28\xb5\x2f\xfd\x00\x70\x09\x00\x00a", []error{zstd.ErrWindowSizeExceeded, zstd.ErrDecoderSizeExceeded}},
		"zstd, 1 GiB segment": {negotiate.Zstd, "\x28\xb5\x2f\xfd\xa0\x00\x00\x00\x40\x09\x00\x00a", []error{zstd.ErrWindowSizeExceeded, zstd.ErrDecoderSizeExceeded}},
		"brotli, 1 GiB":       {negotiate.Brotli, "\x11\x1e\x00\x00\x02a\x03", nil},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := decode(c.coding, []byte(c.wire))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || (c.want != nil && !slices.Contains(c.want, err)) || allocated > 1<<20 {
			t.Errorf("%s: %v, after allocating %d bytes", name, err, allocated)
		}
	}
}
