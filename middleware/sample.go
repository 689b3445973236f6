package middleware

import (
	"sync/atomic"

	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/negotiate"
)

// The first responses are all sampled, so that there is an estimate at once.
const (
	sampleFirst = 64
	sampleEvery = 32
	maxSample   = 2 << 20
)

// sampler picks the responses for Event.BrotliBytes, one at a time. A nil sampler picks none.
type sampler struct {
	encoders *ordinary.Encoders
	count    atomic.Int64
	busy     atomic.Bool
}

// sample is the body of one of them. A nil sample takes none.
type sample struct {
	*sampler
	body ordinary.Buffer
	long bool
}

func (s *sampler) begin() *sample {
	if s == nil {
		return nil
	}
	if n := s.count.Add(1); n > sampleFirst && n%sampleEvery != 0 || !s.busy.CompareAndSwap(false, true) {
		return nil
	}
	return &sample{sampler: s}
}

func (s *sample) add(p []byte) {
	if s == nil {
		return
	}
	if s.long = s.long || s.body.Len()+len(p) > maxSample; !s.long {
		_, _ = s.body.Write(p) // it cannot fail
	}
}

// end returns the body's size as brotli 5, or 0 if it is not whole.
func (s *sample) end(whole bool) int64 {
	if s == nil {
		return 0
	}
	defer s.busy.Store(false)
	defer s.body.Reset()
	if s.long || !whole {
		return 0
	}
	var size byteCount
	s.encoders.InTurn(func() { s.encoders.Compress(&size, ordinary.Format{Coding: negotiate.Brotli}, &s.body) })
	return int64(size)
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}
