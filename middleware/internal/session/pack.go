package session

import (
	"io"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
)

// This file moves states to the cache and back.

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

// atBench runs work once a bench is free. Packing makes room, so it cannot ask
// for any: a bench is charged afterwards, and is emptied if there is none.
func (s *Store) atBench(work func(*bench)) {
	b := <-s.benches
	before := b.size()
	if work(&b); b.size() > before && !s.cache.TryReserve(b.size()-before) {
		s.cache.Release(before)
		b = bench{}
	}
	s.benches <- b
}

// dropSpares lets go of the memory that is kept for reuse, and reports whether there was any.
func (s *Store) dropSpares() bool {
	dropped := s.spares.drop()
	for range cap(s.benches) {
		select {
		case b := <-s.benches:
			s.benches <- bench{}
			s.cache.Release(b.size())
			dropped = dropped || b.size() > 0
		default:
		}
	}
	return dropped
}

// pack puts a whole state in the cache, in a role. It needs the session's lock.
func (s *Store) pack(sess *session, role int, held slot) {
	p := &sess.packed[role]
	p.node = nil
	// Time is worth spending where memory is nearly full of states that are in use.
	most := s.cache.MostWorking()
	tight := !s.cache.HasDisk() && most >= benchShare && s.cache.Displaces(cache.State, most/2, sess.source) < returnedGrace
	s.atBench(func(b *bench) {
		entry := cache.Entry{Kind: cache.State, Group: cache.Group(sess.owner), Source: sess.source, TTL: s.config.TTL}
		if packed, err := b.pack(held.node.name, held.state, tight); err == nil && s.cache.Put(restingKey(sess.id, p.place), packed, entry) {
			p.node = held.node
		}
	})
}

// unpack returns n's state from its packed form, or nil.
func (s *Store) unpack(code *sessioncode.Code, n *node, packed io.Reader) (state sessioncode.State) {
	s.atBench(func(b *bench) {
		if saved, err := b.unpack(n.name, packed, code.MaxSize); err == nil {
			if state = s.spares.get(code, int64(len(saved))); state.UnmarshalBinary(saved) != nil {
				state = nil
			}
		}
	})
	return state
}
