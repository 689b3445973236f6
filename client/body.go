package client

import (
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
)

// body is what the caller reads. It counts bytes on both sides of the decoder
// and enforces the limit. As with net/http's bodies, Close may interrupt a Read.
type body struct {
	raw   io.Closer
	wire  io.Reader // raw, counted
	plain *atomic.Int64
	limit int64 // 0 for none

	mu      sync.Mutex    // held while the decoder is in use
	decoder io.ReadCloser // reads from wire; nil if there is nothing to decode
	err     error
}

func newBody(raw io.ReadCloser, m *meter, limit int64) *body {
	return &body{raw: raw, wire: &counter{raw, &m.wire}, plain: &m.plain, limit: limit}
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.decoder == nil {
		n, err = b.wire.Read(p)
		b.plain.Add(int64(n))
		return n, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return 0, b.err
	}
	n, b.err = b.decoder.Read(p)
	if left := b.limit - b.plain.Load(); b.limit > 0 && int64(n) > left {
		n, b.err = int(left), fmt.Errorf("%w of %d bytes (Transport.BodyLimit)", ErrTooLarge, b.limit)
	}
	b.plain.Add(int64(n))
	return n, b.err
}

func (b *body) Close() error {
	err := b.raw.Close() // first, so that a Read in progress lets go of the lock
	if b.decoder != nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.decoder.Close()
		b.err = http.ErrBodyReadAfterClose
	}
	return err
}

type counter struct {
	r     io.Reader
	total *atomic.Int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.total.Add(int64(n))
	return n, err
}
