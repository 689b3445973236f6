package cache

// chain names one of the lists that an item can be in at the same time.
type chain uint8

const (
	onShelf chain = iota
	inLane
	inGroup
	inQueue // of copies if the item is on disk, and otherwise of the unsaved
	chains
)

type link struct{ prev, next *item }

// list runs through its items, which saves the allocations of container/list.
type list struct {
	first, last *item
	chain       chain
}

func (l *list) pushBack(it *item) {
	it.links[l.chain] = link{prev: l.last}
	if l.last == nil {
		l.first = it
	} else {
		l.last.links[l.chain].next = it
	}
	l.last = it
}

// remove does nothing to an item that is in no list of l's chain.
func (l *list) remove(it *item) {
	at := it.links[l.chain]
	if at.prev == nil && l.first != it {
		return
	}
	if at.prev == nil {
		l.first = at.next
	} else {
		at.prev.links[l.chain].next = at.next
	}
	if at.next == nil {
		l.last = at.prev
	} else {
		at.next.links[l.chain].prev = at.prev
	}
	it.links[l.chain] = link{}
}
