package ordinary

import (
	"io"
	"slices"
	"sync"
	"time"
	"weak"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/negotiate"
)

// An encoder goes when it has not been used for this long.
const idleFor = time.Minute

// stock keeps encoders for reuse, and the books of those that no stream holds.
// A sync.Pool would keep any number of them, and charge for none.
type stock struct {
	memory *cache.Cache
	// offBooks is held outside the budget: enough for the first two turns, so that
	// the responses that a small budget declines do not crowd out yet more.
	offBooks int64

	mu    sync.Mutex
	idle  []*stocked // oldest first
	bytes int64      // of those, and of the encoders that are in a turn
	timer *time.Timer
}

// model says which encoders can stand in for each other.
type model struct {
	coding negotiate.Coding
	level  int
}

// stocked writes through out, so that it can let go of a response without the cost of a second Reset.
type stocked struct {
	reusable
	out   struct{ io.Writer }
	model model
	size  int64
	stock *stock
	since time.Time // when it became idle
}

// Close returns the encoder to its stock, unless it has failed.
func (e *stocked) Close() error {
	if err := e.reusable.Close(); err != nil {
		return err
	}
	e.out.Writer = nil
	e.stock.put(e)
	return nil
}

// take returns an idle encoder, for which the caller now answers, or nil.
func (s *stock) take(m model) *stocked {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, e := range slices.Backward(s.idle) {
		if e.model == m {
			s.remove(i)
			return e
		}
	}
	return nil
}

// put keeps e. It keeps others on the books only in a quarter of working memory, and while half is free.
func (s *stock) put(e *stocked) {
	s.mu.Lock()
	defer s.mu.Unlock()
	room := s.offBooks - e.size
	if most := s.memory.MostWorking(); s.bytes+e.size > s.offBooks && s.memory.Stats().Working < most/2 {
		room += most / 4
	}
	e.since = time.Now()
	for i, other := range slices.Backward(s.idle) {
		if room -= other.size; room < 0 || e.since.Sub(other.since) > idleFor {
			s.remove(i)
		}
	}
	s.idle = append(s.idle, e)
	s.book(e.size)
	if s.timer == nil {
		ref := weak.Make(s) // so that the timer keeps no cache alive
		s.timer = time.AfterFunc(idleFor, func() {
			if s := ref.Value(); s != nil {
				s.empty()
			}
		})
	} else {
		s.timer.Reset(idleFor)
	}
}

func (s *stock) empty() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.idle) > 0 {
		s.remove(0)
	}
}

// remove needs the lock.
func (s *stock) remove(i int) {
	s.book(-s.idle[i].size)
	s.idle = slices.Delete(s.idle, i, i+1)
}

// charge enters an encoder that begins its turn or, with a negative size, ends it.
func (s *stock) charge(size int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.book(size)
}

// book needs the lock. It cannot decline, since every response must have a coding.
func (s *stock) book(size int64) {
	if change := max(0, s.bytes+size-s.offBooks) - max(0, s.bytes-s.offBooks); change != 0 {
		s.memory.Charge(change)
	}
	s.bytes += size
}
