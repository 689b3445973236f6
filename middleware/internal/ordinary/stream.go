package ordinary

import (
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/negotiate"
)

// Place is the memory for one stream's encoder. The zero Place is none.
type Place struct {
	encoders *Encoders
	size     int64
}

// Reserve returns a Place for a stream in f, which must be released. Endless
// streams get half of the streams' share, so that they cannot starve pages.
func (e *Encoders) Reserve(f Format, endless bool) (Place, bool) {
	limit := e.budget / streamShare
	if endless {
		limit /= 2
	}
	size := cost(f, e.levels, quickWindow(f))
	held := e.streams.Add(size)
	switch {
	case held <= limit && e.memory.Reserve(size):
	case held == size && !endless:
		e.memory.Charge(size) // however small the budget, one page at a time is compressed well
	default:
		e.streams.Add(-size)
		return Place{}, false
	}
	return Place{e, size}, true
}

// Crowded reports whether streams have taken all of their share of the budget.
func (e *Encoders) Crowded() bool {
	held := e.streams.Load()
	return held > e.budget/streamShare/2 && held+cost(Format{Coding: negotiate.Brotli}, e.levels, brotliWindow) > e.budget/streamShare
}

// Held reports whether p is a place.
func (p *Place) Held() bool { return p.encoders != nil }

// Release gives the memory back, and leaves p zero.
func (p *Place) Release() {
	if p.Held() {
		p.encoders.streams.Add(-p.size)
		p.encoders.memory.Release(p.size)
	}
	*p = Place{}
}

// Stream returns an encoder for a body that is not whole. Without a place it is
// one that keeps nothing between writes, and so compresses badly: gzip and zstd
// each write by itself, and brotli not at all.
func (e *Encoders) Stream(out io.Writer, f Format, place Place) Encoder {
	if place.Held() {
		return e.open(out, f)
	}
	out = withPreamble(out, f)
	switch {
	case f.Coding == negotiate.Gzip:
		w := &gzipPieces{encoders: e, out: out}
		w.gzip = must(gzip.NewWriterLevel(&w.piece, gzip.StatelessCompression))
		return w
	case isBrotli(f.Coding):
		return &storedBrotli{out: out}
	}
	return &zstdFrames{out: out}
}

// gzipPieces compresses apart from writing, so that a slow client holds no compressor's memory.
type gzipPieces struct {
	encoders *Encoders
	out      io.Writer
	gzip     *gzip.Writer
	piece    Buffer
}

func (w *gzipPieces) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; rest = rest[min(len(rest), chunkSize):] {
		w.encoders.InTurn(func() { _, _ = w.gzip.Write(rest[:min(len(rest), chunkSize)]) })
		if err := w.piece.Drain(w.out); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (w *gzipPieces) Flush() error { return nil }

func (w *gzipPieces) Close() error {
	w.gzip.Close()
	return w.piece.Drain(w.out)
}

var frameEncoder = sync.OnceValue(func() *zstd.Encoder {
	return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(zstdWindow), zstd.WithZeroFrames(true)))
})

type zstdFrames struct {
	out   io.Writer
	begun bool
}

func (w *zstdFrames) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0 || !w.begun; rest = rest[min(len(rest), chunkSize):] {
		w.begun = true
		if _, err := w.out.Write(frameEncoder().EncodeAll(rest[:min(len(rest), chunkSize)], nil)); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (w *zstdFrames) Flush() error { return nil }

func (w *zstdFrames) Close() error {
	_, err := w.Write(nil)
	return err
}

// storedBrotli writes uncompressed meta-blocks (RFC 7932, section 9.2).
type storedBrotli struct {
	out   io.Writer
	begun bool
}

// header writes the low n bits of value, padded to whole bytes. The stream
// begins with one bit more, a zero, which asks for a window of 64 KiB.
func (w *storedBrotli) header(value uint32, n int) error {
	if !w.begun {
		value, n, w.begun = value<<1, n+1, true
	}
	_, err := w.out.Write([]byte{byte(value), byte(value >> 8), byte(value >> 16)}[:(n+7)/8])
	return err
}

func (w *storedBrotli) Write(p []byte) (int, error) {
	const uncompressed = 1 << 19 // after ISLAST, MNIBBLES and 16 bits of length
	for rest := p; len(rest) > 0; {
		n := min(len(rest), 1<<16)
		if err := w.header(uint32(n-1)<<3|uncompressed, 20); err != nil {
			return 0, err
		}
		if _, err := w.out.Write(rest[:n]); err != nil {
			return 0, err
		}
		rest = rest[n:]
	}
	return len(p), nil
}

func (w *storedBrotli) Flush() error { return nil }

func (w *storedBrotli) Close() error {
	const lastAndEmpty = 0b11
	return w.header(lastAndEmpty, 2)
}
