// Package compresstest makes bodies in the standard content codings, for tests.
package compresstest

import (
	"bytes"
	"compress/gzip"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/negotiate"
)

// Writer is what the three encoders have in common.
type Writer interface {
	io.WriteCloser
	Flush() error
}

// NewWriter returns an encoder for br, zstd or gzip. It panics for any other coding.
func NewWriter(coding negotiate.Coding, w io.Writer) Writer {
	switch coding {
	case negotiate.Brotli:
		return brotli.NewWriterOptions(w, brotli.WriterOptions{Quality: 4, LGWin: 16})
	case negotiate.Gzip:
		return gzip.NewWriter(w)
	case negotiate.Zstd:
		encoder, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16)) // the options are valid
		return encoder
	}
	panic("compresstest: no encoder for " + coding)
}

// Encode returns plain in that coding.
func Encode(coding negotiate.Coding, plain []byte) []byte {
	var wire bytes.Buffer
	w := NewWriter(coding, &wire)
	_, _ = w.Write(plain) // a Buffer does not fail
	w.Close()
	return wire.Bytes()
}
