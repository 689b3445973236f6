package ordinary

import (
	"io"
	"sync"
)

const chunkSize = 32 << 10

// Chunk is room to copy through. A Buffer is kept in Chunks too, so that no
// pooled memory is the size of the largest page.
type Chunk [chunkSize]byte

var chunks = sync.Pool{New: func() any { return new(Chunk) }}

// NewChunk returns a Chunk from the pool, with whatever it last held.
func NewChunk() *Chunk { return chunks.Get().(*Chunk) }

// Release returns c to the pool.
func (c *Chunk) Release() { chunks.Put(c) }

// Buffer holds bytes in pooled chunks. The zero Buffer is empty.
type Buffer struct {
	chunks []*Chunk
	size   int
}

// Len returns the number of bytes held.
func (b *Buffer) Len() int { return b.size }

// Write never fails.
func (b *Buffer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if b.size%chunkSize == 0 {
			b.chunks = append(b.chunks, NewChunk())
		}
		n := copy(b.chunks[len(b.chunks)-1][b.size%chunkSize:], rest)
		b.size, rest = b.size+n, rest[n:]
	}
	return len(p), nil
}

// WriteTo writes the bytes to w, and keeps them.
func (b *Buffer) WriteTo(w io.Writer) (written int64, err error) {
	for i := 0; i < len(b.chunks) && err == nil; i++ {
		var n int
		n, err = w.Write(b.chunks[i][:min(chunkSize, b.size-i*chunkSize)])
		written += int64(n)
	}
	return written, err
}

// Drain writes the bytes to w, and empties b even if that fails.
func (b *Buffer) Drain(w io.Writer) error {
	_, err := b.WriteTo(w)
	b.Reset()
	return err
}

// Reset empties b.
func (b *Buffer) Reset() {
	for _, chunk := range b.chunks {
		chunk.Release()
	}
	clear(b.chunks)
	b.chunks, b.size = b.chunks[:0], 0
}

// Reader returns a reader of the bytes, whose Close empties b.
func (b *Buffer) Reader() io.ReadCloser { return &reader{b: b} }

type reader struct {
	b  *Buffer
	at int
}

func (r *reader) Read(p []byte) (int, error) {
	if r.at >= r.b.size {
		return 0, io.EOF
	}
	n := copy(p[:min(len(p), r.b.size-r.at)], r.b.chunks[r.at/chunkSize][r.at%chunkSize:])
	r.at += n
	return n, nil
}

func (r *reader) Close() error {
	r.b.Reset()
	return nil
}
