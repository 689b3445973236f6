package cache

// This file decides which value goes when a tier is full:
//
//  1. It is of the kind that holds the most for its weight. So each kind can count
//     on its share, and may use whatever the others leave.
//  2. If one source holds over half of that kind, it is that source's.
//  3. It is the least recently used of those. Of states it is the largest of the
//     few least recently used, since a small one spares its visitor as much.
var weights = [kinds]int64{Dictionary: 2, Asset: 2, Newcomer: 1, Log: 3, State: 4}

// tier lists the values whose home is memory, or the disk.
type tier struct {
	grain   int64 // sizes are rounded up to a multiple of this
	least   int64 // and count as this much at least
	bytes   int64
	shelves [kinds]shelf
}

// shelf holds one kind.
type shelf struct {
	items list // least recently used first
	count int
	bytes int64
	lanes map[Source]*lane
	// heaviest lags when it shrinks, but only until a heavier lane is next added to.
	heaviest *lane
}

// lane holds what one source has on a shelf.
type lane struct {
	items list
	bytes int64
}

func (t *tier) cost(it *item) int64 {
	return max((it.size+t.grain-1)/t.grain*t.grain, t.least)
}

func (t *tier) add(it *item) {
	s, cost := &t.shelves[it.kind], t.cost(it)
	l := s.lanes[it.source]
	if l == nil {
		if s.lanes == nil {
			s.lanes = map[Source]*lane{}
		}
		l = &lane{items: list{chain: inLane}}
		s.lanes[it.source] = l
	}
	s.items.pushBack(it)
	l.items.pushBack(it)
	it.tier = t
	s.count++
	t.bytes, s.bytes, l.bytes = t.bytes+cost, s.bytes+cost, l.bytes+cost
	if s.heaviest == nil || l.bytes > s.heaviest.bytes {
		s.heaviest = l
	}
}

func (t *tier) remove(it *item) {
	s, cost := &t.shelves[it.kind], t.cost(it)
	l := s.lanes[it.source]
	s.items.remove(it)
	if l.items.remove(it); l.items.first == nil {
		delete(s.lanes, it.source)
	}
	it.tier = nil
	s.count--
	t.bytes, s.bytes, l.bytes = t.bytes-cost, s.bytes-cost, l.bytes-cost
}

func (t *tier) touch(it *item) {
	s := &t.shelves[it.kind]
	for _, l := range [...]*list{&s.items, &s.lanes[it.source].items} {
		l.remove(it)
		l.pushBack(it)
	}
}

func (t *tier) load(kind Kind) int64 { return t.shelves[kind].bytes / weights[kind] }

func (t *tier) fullest() Kind {
	var most Kind
	for kind := range kinds {
		if t.load(kind) > t.load(most) {
			most = kind
		}
	}
	return most
}

// victim returns the value that should go first, or nil if there is none.
func (t *tier) victim() *item {
	it, hog := t.shelves[t.fullest()].victim()
	if it == nil || it.kind != State {
		return it
	}
	const few = 16
	along := onShelf
	if hog {
		along = inLane
	}
	for next, n := it, 0; next != nil && n < few; next, n = next.links[along].next, n+1 {
		if next.size > it.size {
			it = next
		}
	}
	return it
}

func (s *shelf) victim() (it *item, hog bool) {
	if s.heaviest != nil && s.heaviest.bytes > s.bytes/2 {
		return s.heaviest.items.first, true
	}
	return s.items.first, false
}

// rival returns the value that a new one would push out on equal terms, or nil
// if another kind or source would give way for holding too much.
func (t *tier) rival(kind Kind, source Source) *item {
	// Kinds that are at their shares take turns at being the fullest.
	if t.load(kind) < t.load(t.fullest())/8*7 {
		return nil
	}
	it, hog := t.shelves[kind].victim()
	if hog && it.source != source {
		return nil
	}
	return it
}
