package bench

import (
	"bytes"
	stdgzip "compress/gzip"
	"io"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"

	"github.com/densehttp/dense/middleware/minify"
)

// The levels that servers use on the fly, and brotli's best.
const (
	gzipLevel   = 6
	brotliLevel = 5
	brotliBest  = brotli.BestCompression
)

func rivals() []Codec {
	return []Codec{
		{Name: "gzip6", About: "compress/gzip, level 6", newCoder: newStandardGzip},
		{Name: "gzip6-klauspost", About: "klauspost/compress gzip, level 6", newCoder: newKlauspostGzip},
		{Name: "zstd", About: "klauspost/compress zstd, default level", newCoder: newZstd},
		{Name: Baseline, About: "andybalholm/brotli, level 5", newCoder: newBrotli(brotliLevel)},
		{Name: "br5-brrr", About: "molecule-man/go-brrr, level 5", newCoder: newBrrr},
		{Name: "minify-br5", About: "tdewolff/minify, then brotli 5", newCoder: newBrotli(brotliLevel), rewrite: minifier()},
		{Name: "br11", About: "andybalholm/brotli, level 11", Slow: true, Once: true, newCoder: newBrotli(brotliBest)},
		{Name: "dcz-prev", About: "RFC 9842 zstd, with the previous page as dictionary", newCoder: newDCZ, fields: dictionaryFields},
		{Name: "dcb5-prev", About: "RFC 9842 brotli 5 (go-brrr), with the previous page as dictionary", newCoder: newDCB, fields: dictionaryFields},
		{Name: "br5-history", About: "one brotli 5 stream over the whole visit, which no browser can read", newCoder: newHistory(brotliLevel)},
		{Name: Yardstick, About: "one brotli 11 stream over the whole visit, which no browser can read", Slow: true, Once: true, newCoder: newHistory(brotliBest)},
	}
}

// alone codes each page by itself, with one writer and one reader.
type alone struct {
	writer interface {
		io.WriteCloser
		Reset(io.Writer)
	}
	reader resetReader
	source bytes.Reader
}

type resetReader interface {
	io.Reader
	Reset(io.Reader) error
}

func (c *alone) encode(dst *bytes.Buffer, page []byte, _ bool) error {
	c.writer.Reset(dst)
	return writeAll(c.writer, page)
}

func (c *alone) decode(dst *bytes.Buffer, wire []byte, _ int, _ bool) error {
	c.source.Reset(wire)
	if err := c.reader.Reset(&c.source); err != nil {
		return err
	}
	return readAll(dst, c.reader)
}

func (*alone) memory() int { return 0 }

// must is for constructors that fail only on a bad constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newStandardGzip() coder {
	return &alone{writer: must(stdgzip.NewWriterLevel(nil, gzipLevel)), reader: new(stdgzip.Reader)}
}

func newKlauspostGzip() coder {
	return &alone{writer: must(gzip.NewWriterLevel(nil, gzipLevel)), reader: new(gzip.Reader)}
}

// newZstdPair starts no goroutines, so neither half needs closing.
func newZstdPair() (*zstd.Encoder, *zstd.Decoder) {
	return must(zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))), must(zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)))
}

func newZstd() coder {
	encoder, decoder := newZstdPair()
	return &alone{writer: encoder, reader: decoder}
}

func newBrotli(level int) func() coder {
	return func() coder { return &alone{writer: brotli.NewWriterLevel(nil, level), reader: brotli.NewReader(nil)} }
}

func newBrrr() coder {
	return &alone{writer: must(brrr.NewWriter(nil, brotliLevel)), reader: brrrReader{brrr.NewReader(nil)}}
}

type brrrReader struct{ *brrr.Reader }

func (r brrrReader) Reset(src io.Reader) error {
	r.Reader.Reset(src)
	return nil
}

// minifier keeps a page that cannot be minified, as the middleware does.
func minifier() func(Page) []byte {
	m := minify.New()
	return func(p Page) []byte {
		if m.Handles(p.Type) {
			if small, err := m.Minify(p.Type, p.Body); err == nil {
				return small
			}
		}
		return p.Body
	}
}

// dictionaryFields counts what RFC 9842 adds: every response offers itself as a
// dictionary, and every later request names one by its hash.
func dictionaryFields(n int) int {
	const hashInBase64 = 44
	size := fieldSize("Use-As-Dictionary", `match="/*"`)
	if n > 0 {
		size += fieldSize("Available-Dictionary", ":"+strings.Repeat("h", hashInBase64)+":")
	}
	return size
}
