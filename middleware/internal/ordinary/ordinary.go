// Package ordinary writes the codings that browsers read by themselves: br, zstd
// and gzip, and dcb and dcz, which are the first two against a dictionary.
//
// An encoder holds megabytes, some fifty pages' worth, and most responses spend
// their time waiting for a handler or a client. So a body that is whole is
// compressed in one go, by one of a few shared encoders. Only a stream keeps one
// to itself, and only while the memory budget has room for it.
package ordinary

import (
	"bytes"
	"crypto/sha256"
	"io"
	"math/bits"
	"runtime"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/negotiate"
)

const (
	// At 18 bits a brotli encoder holds 4.5 MiB. At 20 it would hold 11, and save
	// 0.1% of the bytes of typical pages.
	brotliWindow = 1 << 18
	zstdWindow   = 1 << 20
	// maxZstdWindow is the most that RFC 9659 lets a browser be asked for.
	maxZstdWindow = 8 << 20

	// Of the cache's working memory:
	streamShare   = 2       // streams' encoders take at most half
	memoryPerTurn = 8 << 20 // this much earns one more shared encoder
)

// Levels holds each coding's level, as Options has them.
type Levels struct{ Brotli, Zstd, Gzip int }

func (l Levels) of(c negotiate.Coding) int {
	switch {
	case c == negotiate.Gzip:
		return l.Gzip
	case isBrotli(c):
		return l.Brotli
	}
	return l.Zstd
}

// Dictionary is a text that the client holds, with its SHA-256.
type Dictionary struct {
	Hash [sha256.Size]byte
	Text []byte
}

// Format says how to encode one body. Dictionary is set for dcb and dcz alone.
type Format struct {
	Coding     negotiate.Coding
	Dictionary *Dictionary
}

// Encoder compresses one body. Flush and Close do not reach the next writer.
type Encoder interface {
	io.WriteCloser
	Flush() error
}

type reusable interface {
	Encoder
	Reset(io.Writer)
}

// Encoders hands out encoders within a memory budget. It is safe for concurrent use.
type Encoders struct {
	levels Levels
	*common
}

// common is what Encoders of all levels share.
type common struct {
	memory  *cache.Cache
	budget  int64
	turns   chan struct{} // a place for each body being compressed in one go
	streams atomic.Int64  // bytes that streams' encoders hold
	stock   stock
}

// New returns Encoders that take their memory from a cache.
func New(levels Levels, memory *cache.Cache) *Encoders {
	budget := memory.MostWorking()
	turns := min(int64(runtime.GOMAXPROCS(0)), max(1, budget/memoryPerTurn))
	return &Encoders{levels, &common{
		memory: memory, budget: budget, turns: make(chan struct{}, turns),
		stock: stock{memory: memory, offBooks: min(turns, 2) * cost(Format{Coding: negotiate.Brotli}, Levels{Brotli: 5}, brotliWindow)},
	}}
}

// At returns Encoders of other levels, within the same limits.
func (e *Encoders) At(levels Levels) *Encoders { return &Encoders{levels, e.common} }

// InTurn runs work, which must only compute, once a shared encoder's place is free.
func (e *Encoders) InTurn(work func()) {
	e.turns <- struct{}{}
	defer func() { <-e.turns }()
	work()
}

// Compress encodes a whole body to out, which must not block or fail. Call it InTurn.
func (e *Encoders) Compress(out io.Writer, f Format, body *Buffer) {
	encoder, size := e.open(out, f), cost(f, e.levels, quickWindow(f))
	e.stock.charge(size)
	_, _ = body.WriteTo(encoder)
	e.stock.charge(-size)
	encoder.Close()
}

// open returns an encoder that is kept for reuse when it is closed without error.
func (e *Encoders) open(out io.Writer, f Format) Encoder {
	window := quickWindow(f)
	if f.Dictionary != nil {
		return create(out, f, e.levels, window)
	}
	m := model{f.Coding, e.levels.of(f.Coding)}
	s := e.stock.take(m)
	if s == nil {
		s = &stocked{reusable: create(nil, f, e.levels, window), model: m, size: cost(f, e.levels, window), stock: &e.stock}
	}
	s.out.Writer = out
	s.Reset(&s.out)
	return s
}

func quickWindow(f Format) int {
	if isBrotli(f.Coding) {
		return brotliWindow
	}
	return zstdWindow
}

func isBrotli(c negotiate.Coding) bool { return c == negotiate.Brotli || c == negotiate.DCB }

// create takes levels that are valid, and a window that is a power of two.
func create(out io.Writer, f Format, levels Levels, window int) reusable {
	d := f.Dictionary
	out = withPreamble(out, f)
	switch {
	case f.Coding == negotiate.Gzip:
		return must(gzip.NewWriterLevel(out, levels.Gzip))
	case isBrotli(f.Coding):
		options := brrr.WriterOptions{LGWin: bits.Len(uint(window)) - 1}
		if d != nil {
			// Levels under 5 make little or no use of a dictionary.
			levels.Brotli = max(levels.Brotli, 5)
			options.Dictionaries = []*brrr.PreparedDictionary{must(brrr.PrepareDictionary(d.Text))}
		}
		return must(brrr.NewWriterOptions(out, levels.Brotli, options))
	}
	options := []zstd.EOption{
		zstd.WithEncoderConcurrency(1), // and so no goroutines
		zstd.WithLowerEncoderMem(true),
		zstd.WithZeroFrames(true),
	}
	if d != nil {
		// Zstd reaches a dictionary only through its window, and its fast levels index little of one.
		window, levels.Zstd = max(window, windowFor(2*len(d.Text))), max(levels.Zstd, 7)
		options = append(options, zstd.WithEncoderDictRaw(0, d.Text))
	}
	return must(zstd.NewWriter(out, append(options,
		zstd.WithEncoderLevel(zstd.EncoderLevelFromZstd(levels.Zstd)), zstd.WithWindowSize(min(window, maxZstdWindow)))...))
}

// windowFor returns the least window that spans size bytes, within what brotli allows.
func windowFor(size int) int { return 1 << min(max(bits.Len(uint(size+16)), 16), 24) }

// withPreamble puts what RFC 9842 asks for, a magic number and the dictionary's
// hash, before the first write.
func withPreamble(out io.Writer, f Format) io.Writer {
	if f.Dictionary == nil {
		return out
	}
	magic := "\x5e\x2a\x4d\x18\x20\x00\x00\x00"
	if f.Coding == negotiate.DCB {
		magic = "\xff\x44\x43\x42"
	}
	return &prefixed{out, append([]byte(magic), f.Dictionary.Hash[:]...)}
}

type prefixed struct {
	out    io.Writer
	prefix []byte
}

func (w *prefixed) Write(p []byte) (int, error) {
	if prefix := w.prefix; prefix != nil {
		w.prefix = nil
		if _, err := w.out.Write(prefix); err != nil {
			return 0, err
		}
	}
	return w.out.Write(p)
}

// Best compresses a body as well as working memory allows, which can take seconds.
// It gives up window before it gives up a level, and returns nil if the memory is not to be had now.
func (e *Encoders) Best(f Format, body []byte) []byte {
	const leastWindow = 1 << 20 // which costs under 1% on a body of three times that
	held := int64(len(body))
	if f.Dictionary != nil {
		held += DictionaryCost(len(f.Dictionary.Text))
	}
	for _, levels := range []Levels{{11, 22, 9}, {7, 7, 9}, {5, 3, 9}} {
		window := windowFor(len(body))
		for window > leastWindow && held+cost(f, levels, window) > e.budget/4*3 {
			window /= 2
		}
		need := held + cost(f, levels, window)
		if need > e.budget/8*7 {
			continue
		}
		for !e.memory.Reserve(need) {
			if window /= 2; window < leastWindow {
				return nil
			}
			need = held + cost(f, levels, window)
		}
		defer e.memory.Release(need)
		var out bytes.Buffer
		encoder := create(&out, f, levels, window)
		_, _ = encoder.Write(body) // a bytes.Buffer does not fail
		if encoder.Close(); isBrotli(f.Coding) {
			discardPooledBrotli()
		}
		return out.Bytes()
	}
	return nil
}

// discardPooledBrotli takes from go-brrr's pools what a closed encoder has just left
// there, and leaves it to the collector. The next encoder of any level would inherit
// those buffers, and keep tens of megabytes that it is not charged for.
func discardPooledBrotli() {
	for range 2 { // a sync.Pool may have one in front
		_, _ = create(io.Discard, Format{Coding: negotiate.Brotli}, Levels{Brotli: 5}, brotliWindow).Write([]byte{0})
	}
}

// DictionaryCost is the heap that a dictionary of that size takes, with its index.
func DictionaryCost(size int) int64 { return 6*int64(size) + 1<<20 }

// cost is the heap that an encoder grows to, as measured, without its dictionary.
func cost(f Format, levels Levels, window int) int64 {
	const MiB = 1 << 20
	var size int64
	if f.Dictionary != nil {
		levels.Zstd = max(levels.Zstd, 7)
	}
	w := int64(window)
	switch {
	case f.Coding == negotiate.Gzip:
		return 5 * MiB / 4
	case isBrotli(f.Coding) && levels.Brotli >= 10:
		return 12*MiB + 50*min(w, MiB/2) + 13*w
	case isBrotli(f.Coding):
		return MiB<<max(levels.Brotli-4, 0) + 10*min(w, MiB) + 2*w
	case levels.Zstd >= 10 && f.Dictionary != nil:
		size += 64 * MiB // it keeps its tables twice
	case levels.Zstd >= 10:
		size += 35 * MiB
	case levels.Zstd >= 6:
		size += 5 * MiB
	}
	return size + 2*MiB + min(w, maxZstdWindow)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
