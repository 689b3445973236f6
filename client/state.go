package client

import (
	"bytes"
	"io"
	"sync"

	"github.com/densehttp/dense/internal/sessioncode"
)

// A response is decoded on a copy of the state that was offered, since it may
// be cut short or have siblings. Copying megabytes would dwarf the decoding of a
// small reply. So after a small reply the session keeps the previous state too,
// and the next response makes its copy by decoding that reply into it once more.
const (
	// replayCost is how many bytes can be copied in the time that it takes to decode one.
	replayCost = 256
	// maxStep is the longest message that is kept for this.
	maxStep = 8 << 10
)

// node is a state that the server knows by name. It never changes while it is
// a session's head or has claims on it.
type node struct {
	id, name, code string
	state          sessioncode.State
	step           []byte // the message that led here, if it is worth replaying

	// Guarded by sessions.mu.
	users int               // claims, plus one while it is the head
	spare sessioncode.State // the state before step, if nobody has taken it
}

func (n *node) size() int64 {
	size := n.state.Size() + cap(n.step)
	if n.spare != nil {
		size += n.spare.Size()
	}
	return int64(size)
}

// fork returns a copy of n's state, made from spare if that is not nil.
func (n *node) fork(spare sessioncode.State) sessioncode.State {
	if spare == nil {
		spare = reuse(n.code)
	} else if _, err := io.Copy(io.Discard, spare.NewReader(bytes.NewReader(n.step), 0)); err == nil {
		return spare
	}
	spare.CopyFrom(n.state)
	return spare
}

// initialState returns the state from which the code's sessions start.
func initialState(code string) sessioncode.State {
	state := reuse(code)
	state.CopyFrom(sessioncode.Lookup(code).New())
	return state
}

// statePools holds, by code, states whose memory can be used again.
var statePools = func() map[string]*sync.Pool {
	pools := map[string]*sync.Pool{}
	for _, name := range append(sessioncode.Names(), sessioncode.Default.Name) {
		pools[name] = &sync.Pool{New: func() any { return sessioncode.Lookup(name).New() }}
	}
	return pools
}()

// reuse returns a state with any content, to be overwritten.
func reuse(code string) sessioncode.State { return statePools[code].Get().(sessioncode.State) }

func recycle(code string, state sessioncode.State) {
	if state != nil {
		statePools[code].Put(state)
	}
}
