package session

import (
	"slices"

	"github.com/densehttp/dense/internal/sessioncode"
)

// maxPooled bounds the search for a fitting state.
const maxPooled = 64

// pool keeps states that were let go of, so that copies need not allocate.
// Unlike a sync.Pool it is on the books. It needs the Store's lock.
type pool struct {
	states []pooled // oldest first
	bytes  int64
}

type pooled struct {
	code  *sessioncode.Code
	state sessioncode.State
	size  int64
}

func (p *pool) put(code *sessioncode.Code, state sessioncode.State) {
	size := int64(state.Size())
	p.states = append(p.states, pooled{code, state, size})
	p.bytes += size
}

// get returns the state nearest in size, or nil. It passes over much larger
// ones, since a state never gives memory back.
func (p *pool) get(code *sessioncode.Code, size int64) sessioncode.State {
	best, bestGap := -1, int64(0)
	for i, candidate := range p.states {
		if candidate.code != code || candidate.size > size+size/2 {
			continue
		}
		if gap := max(candidate.size-size, size-candidate.size); best < 0 || gap <= bestGap {
			best, bestGap = i, gap
		}
	}
	if best < 0 {
		return nil
	}
	return p.remove(best)
}

func (p *pool) remove(i int) sessioncode.State {
	state := p.states[i].state
	p.bytes -= p.states[i].size
	p.states = slices.Delete(p.states, i, i+1)
	return state
}

// shrink leaves the oldest states to the garbage collector until the rest fit in limit.
func (p *pool) shrink(limit int64) {
	for len(p.states) > maxPooled || len(p.states) > 0 && p.bytes > limit {
		p.remove(0)
	}
}
