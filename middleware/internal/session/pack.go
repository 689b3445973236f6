package session

import (
	"bytes"
	"io"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
)

// This file moves states between their two forms. A packed state is its node's
// name, and then its saved form under s2.

// benchShare is the working memory that allows for one more bench.
const benchShare = 4 * encoding.MaxStateSize

// bench is the room to pack or unpack one state.
type bench struct{ saved, packed []byte }

var benches = sync.Pool{New: func() any { return new(bench) }}

// atBench runs work, which handles a state of about that size.
func (s *Store) atBench(size int64, work func(*bench) bool) bool {
	s.benches <- struct{}{}
	defer func() { <-s.benches }()
	// Packing makes room, so it cannot wait for any.
	s.cache.Charge(2 * size)
	defer s.cache.Release(2 * size)
	b := benches.Get().(*bench)
	defer benches.Put(b)
	return work(b)
}

// restingKey names a session's log, or one of its parcels.
func restingKey(id key, place uint8) (k cache.Key) {
	copy(k[copy(k[:], id[:]):], "dense session")
	k[len(k)-1] = place
	return k
}

const logPlace = parcels

func (s *Store) deleteResting(id key) {
	for place := range uint8(logPlace + 1) {
		s.cache.Delete(restingKey(id, place))
	}
}

// pack puts a whole state in the cache, in a role.
func (s *Store) pack(sess *session, role int, held slot) {
	p := &sess.packed[role]
	p.node = nil
	if s.atBench(int64(held.state.Size()), func(b *bench) bool {
		var err error
		if b.saved, err = held.state.AppendBinary(b.saved[:0]); err != nil {
			return false
		}
		name := len(held.node.name)
		b.packed = append(slices.Grow(b.packed[:0], name+s2.MaxEncodedLen(len(b.saved))), held.node.name...)
		b.packed = b.packed[:name+len(s2.Encode(b.packed[name:cap(b.packed)], b.saved))]
		entry := cache.Entry{Kind: cache.State, Group: cache.Group(sess.owner), Source: sess.source, TTL: s.config.TTL}
		return s.cache.Put(restingKey(sess.id, p.place), b.packed, entry)
	}) {
		p.node = held.node
	}
}

// unpack returns n's state from its packed form, or nil.
func (s *Store) unpack(sess *session, n *node, packed io.Reader, size int64) sessioncode.State {
	var state sessioncode.State
	if !s.atBench(sess.StateSize, func(b *bench) bool {
		b.packed = slices.Grow(b.packed[:0], int(size))[:size]
		_, err := io.ReadFull(packed, b.packed)
		rest, named := bytes.CutPrefix(b.packed, []byte(n.name))
		length, lengthErr := s2.DecodedLen(rest)
		if err != nil || !named || lengthErr != nil || length > sess.code.MaxSize {
			return false
		}
		if b.saved, err = s2.Decode(slices.Grow(b.saved[:0], length), rest); err != nil {
			return false
		}
		state = spare(sess.code, int64(length))
		return state.UnmarshalBinary(b.saved) == nil
	}) {
		return nil
	}
	return state
}

// spares keeps states that were let go of, so that others need not allocate. They
// are sorted by size, since a state never gives memory back. The collector's
// headroom covers them: it empties the pools.
var spares sync.Map // spareClass to *sync.Pool

type spareClass struct {
	code *sessioncode.Code
	size int // two classes to a doubling
}

func sparesOf(code *sessioncode.Code, size int64) *sync.Pool {
	kibibytes := uint64(max(size, freshStateSize) >> 10)
	class := spareClass{code, bits.Len64(kibibytes * kibibytes)}
	pool, ok := spares.Load(class)
	if !ok {
		pool, _ = spares.LoadOrStore(class, new(sync.Pool))
	}
	return pool.(*sync.Pool)
}

func recycle(code *sessioncode.Code, state sessioncode.State) {
	if state != nil {
		sparesOf(code, int64(state.Size())).Put(state)
	}
}

// spare returns a state to overwrite with one of about that size.
func spare(code *sessioncode.Code, size int64) sessioncode.State {
	size = max(size, freshStateSize)
	for _, near := range [...]int64{size * 7 / 5, size} {
		if state := sparesOf(code, near).Get(); state != nil {
			return state.(sessioncode.State)
		}
	}
	return code.New()
}

var initialStates sync.Map // *sessioncode.Code to a state that is only copied

// copyOf returns a copy of src or, for nil, of the initial state.
func copyOf(code *sessioncode.Code, src sessioncode.State) sessioncode.State {
	if src == nil {
		initial, ok := initialStates.Load(code)
		if !ok {
			initial, _ = initialStates.LoadOrStore(code, code.New())
		}
		src = initial.(sessioncode.State)
	}
	dst := spare(code, int64(src.Size()))
	dst.CopyFrom(src)
	return dst
}
