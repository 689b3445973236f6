package session

import (
	"slices"
	"sync"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
)

// spares keeps a few states that were let go of, so that others need not
// allocate. Unlike a sync.Pool it is on the books. Its lock is taken last but
// for the cache's.
type spares struct {
	cache   *cache.Cache
	initial sync.Map // *sessioncode.Code to a state that is only copied

	mu     sync.Mutex
	states []spare // oldest first
	bytes  int64
}

type spare struct {
	code  *sessioncode.Code
	state sessioncode.State
	size  int64
}

// put takes a state, or nil, for which nobody else is charged any more.
func (p *spares) put(code *sessioncode.Code, state sessioncode.State) {
	if state == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	size, most := int64(state.Size()), min(encoding.MaxStateSize, p.cache.MostWorking()/8)
	for len(p.states) > 0 && p.bytes+size > most {
		p.remove(0)
	}
	if p.cache.TryReserve(size) {
		p.states, p.bytes = append(p.states, spare{code, state, size}), p.bytes+size
	}
}

// get returns a state to overwrite with one of about that size. It passes over
// much larger ones, since a state never gives memory back.
func (p *spares) get(code *sessioncode.Code, size int64) sessioncode.State {
	p.mu.Lock()
	defer p.mu.Unlock()
	best := -1
	for i, s := range p.states {
		if s.code == code && s.size <= max(size, freshStateSize)*3/2 && (best < 0 || s.size >= p.states[best].size) {
			best = i
		}
	}
	if best < 0 {
		return code.New()
	}
	return p.remove(best)
}

func (p *spares) remove(i int) sessioncode.State {
	s := p.states[i]
	p.states, p.bytes = slices.Delete(p.states, i, i+1), p.bytes-s.size
	p.cache.Release(s.size)
	return s.state
}

// drop leaves all to the collector, and reports whether there were any.
func (p *spares) drop() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	had := len(p.states) > 0
	for len(p.states) > 0 {
		p.remove(0)
	}
	return had
}

// copyOf returns a copy of src or, for nil, of the initial state.
func (p *spares) copyOf(code *sessioncode.Code, src sessioncode.State) sessioncode.State {
	if src == nil {
		initial, ok := p.initial.Load(code)
		if !ok {
			initial, _ = p.initial.LoadOrStore(code, code.New())
		}
		src = initial.(sessioncode.State)
	}
	dst := p.get(code, int64(src.Size()))
	dst.CopyFrom(src)
	return dst
}
