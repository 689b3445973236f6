package middleware

import (
	"io"
	"runtime"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/negotiate"
)

// windowBits bounds an encoder's memory and the client's. It is well under the
// 8 MiB that browsers allow zstd, and few responses are longer.
const windowBits = 20

// brotliWindowBits is smaller, since brotli serves everybody who is over the
// memory budget. An encoder holds 4.5 MiB at 18 and 11 MiB at 20, which saves
// 0.4% of the bytes of typical pages.
const brotliWindowBits = 18

// compressor is what the writers of the ordinary codings have in common.
type compressor interface {
	stage
	Reset(io.Writer)
}

// codec is a pooled compressor. It writes through out, so that it can let go
// of a response without the cost of a second Reset.
type codec struct {
	compressor
	out  struct{ io.Writer }
	pool *codecPool
}

type codecPool struct {
	free   sync.Pool
	create func() compressor
}

// newCodecPools takes options that have been checked.
func newCodecPools(opts Options) map[negotiate.Coding]*codecPool {
	brotlis := &codecPool{create: func() compressor {
		return brotli.NewWriterOptions(nil, brotli.WriterOptions{Quality: opts.BrotliLevel, LGWin: brotliWindowBits})
	}}
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	return map[negotiate.Coding]*codecPool{
		negotiate.Brotli: {create: func() compressor { return &lazyCompressor{pool: brotlis, cores: cores} }},
		negotiate.Zstd: {create: func() compressor {
			return must(zstd.NewWriter(nil,
				zstd.WithEncoderLevel(zstd.EncoderLevelFromZstd(opts.ZstdLevel)),
				zstd.WithWindowSize(1<<windowBits),
				zstd.WithEncoderConcurrency(1), // and so no goroutines
				zstd.WithLowerEncoderMem(true),
				zstd.WithZeroFrames(true),
			))
		}},
		negotiate.Gzip: {create: func() compressor { return must(gzip.NewWriterLevel(nil, opts.GzipLevel)) }},
	}
}

func (p *codecPool) get(w io.Writer) *codec {
	c, ok := p.free.Get().(*codec)
	if !ok {
		c = &codec{compressor: p.create(), pool: p}
	}
	c.out.Writer = w
	c.Reset(&c.out)
	return c
}

// release returns c to its pool. Its stream must have been closed without
// error: a compressor stopped in mid-stream is left to the garbage collector.
func (c *codec) release() {
	c.out.Writer = nil
	c.pool.free.Put(c)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
