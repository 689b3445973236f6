package middleware

import (
	"io"
	"sync"
)

const (
	// lazyLimit is the most body that waits for a compressor. Brotli would send
	// little of it any sooner.
	lazyLimit = 1 << 20
	// What waits is kept in chunks, so that no pooled buffer is the size of the largest page.
	chunkSize = 32 << 10
)

var chunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// chunkBuffer holds bytes in pooled chunks.
type chunkBuffer struct {
	chunks []*[chunkSize]byte
	size   int
}

func (b *chunkBuffer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if b.size%chunkSize == 0 {
			b.chunks = append(b.chunks, chunks.Get().(*[chunkSize]byte))
		}
		n := copy(b.chunks[len(b.chunks)-1][b.size%chunkSize:], rest)
		b.size, rest = b.size+n, rest[n:]
	}
	return len(p), nil
}

// drain writes b to w, and empties it even if that fails.
func (b *chunkBuffer) drain(w io.Writer) (err error) {
	for i, chunk := range b.chunks {
		if err == nil {
			_, err = w.Write(chunk[:min(chunkSize, b.size-i*chunkSize)])
		}
		chunks.Put(chunk)
	}
	clear(b.chunks)
	b.chunks, b.size = b.chunks[:0], 0
	return err
}

// lazyCompressor borrows a compressor as late as it can. One for brotli holds
// over 4 MiB, some fifty pages' worth, and most responses spend their time
// waiting for a handler or a client. A body that is short and never flushed is
// compressed in one go, so such responses share one compressor a core.
type lazyCompressor struct {
	pool  *codecPool
	cores chan struct{} // a place for each response being compressed in one go

	w     io.Writer
	body  chunkBuffer // what waits
	out   chunkBuffer
	codec *codec // nil until the body is flushed or proves long
}

func (l *lazyCompressor) Reset(w io.Writer) { l.w = w }

func (l *lazyCompressor) Write(p []byte) (int, error) {
	if l.codec == nil && l.body.size+len(p) <= lazyLimit {
		return l.body.Write(p)
	}
	if err := l.borrow(l.w); err != nil {
		return 0, err
	}
	return l.codec.Write(p)
}

func (l *lazyCompressor) Flush() error {
	if err := l.borrow(l.w); err != nil {
		return err
	}
	return l.codec.Flush()
}

func (l *lazyCompressor) Close() error {
	if l.codec != nil {
		return l.giveBack()
	}
	if err := l.compressAll(); err != nil {
		return err
	}
	return l.out.drain(l.w)
}

// compressAll only computes, so nobody waits here for another's handler or client.
func (l *lazyCompressor) compressAll() error {
	l.cores <- struct{}{}
	defer func() { <-l.cores }()
	if err := l.borrow(&l.out); err != nil {
		return err
	}
	return l.giveBack()
}

// borrow makes sure of a compressor. A new one writes to w, and is given what waits.
func (l *lazyCompressor) borrow(w io.Writer) error {
	if l.codec != nil {
		return nil
	}
	l.codec = l.pool.get(w)
	return l.body.drain(l.codec)
}

func (l *lazyCompressor) giveBack() error {
	if err := l.codec.Close(); err != nil {
		return err
	}
	l.codec.release()
	l.codec = nil
	return nil
}
