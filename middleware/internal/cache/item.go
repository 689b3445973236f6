package cache

import (
	"io"
	"io/fs"
	"slices"
	"sync"
	"time"
)

// This file follows an item through its life. The methods of core need its lock.

// indexCost is the heap that an item takes, with its entries in the maps.
const indexCost = 448

func (it *item) pageBytes() int64 { return int64(len(it.pages)) * int64(pageSize) }

// insert adds an item to the index and to a tier.
func (c *core) insert(it *item, t *tier) {
	c.remove(c.items[it.key])
	c.items[it.key], it.used = it, c.now()
	t.add(it)
	if it.group != (Group{}) {
		if c.groups[it.group] == nil {
			c.groups[it.group] = &list{chain: inGroup}
		}
		c.groups[it.group].pushBack(it)
	}
	c.heap.add(indexCost)
	c.scheduleSweep()
}

// remove takes an item, if not nil, out of the Cache. Its pages and its file go
// as soon as nobody is using them.
func (c *core) remove(it *item) {
	if it == nil || it.tier == nil {
		return
	}
	delete(c.items, it.key)
	c.dequeue(it)
	it.tier.remove(it)
	if members := c.groups[it.group]; members != nil {
		if members.remove(it); members.first == nil {
			delete(c.groups, it.group)
		}
	}
	c.heap.add(-indexCost)
	if it.pins == 0 {
		c.freePages(it)
	}
	if it.transfer == nil {
		c.discardFile(it)
	}
}

func (c *core) evict(it *item) {
	c.stats.Kinds[it.kind].Evicted++
	c.remove(it)
}

// expire removes an item whose time is up, and reports whether it was.
func (c *core) expire(it *item, now time.Duration) bool {
	if it.ttl == 0 || now-it.used < it.ttl {
		return false
	}
	c.stats.Kinds[it.kind].Expired++
	c.remove(it)
	return true
}

// use returns key's item, or nil, and marks it as just used.
func (c *core) use(key Key) *item {
	it, now := c.items[key], c.now()
	if it == nil || c.expire(it, now) {
		return nil
	}
	it.used = now
	it.tier.touch(it)
	return it
}

// dequeue takes an item out of the queue that its tier has, if it is in that.
func (c *core) dequeue(it *item) {
	if it.tier == &c.disk {
		c.copies.remove(it)
	} else {
		c.spill.unsaved.remove(it)
	}
}

// allot gives an item pages to fill, and pins it.
func (c *core) allot(it *item) bool {
	count := (it.size + int64(pageSize) - 1) / int64(pageSize)
	if c.closed || !c.makeRoom(count*int64(pageSize)+indexCost) {
		return false
	}
	pages, ok := c.arena.take(int(count))
	if ok {
		it.pages = pages
		c.stats.Kinds[it.kind].Memory += it.pageBytes()
		c.pin(it)
	}
	return ok
}

// makeRoom frees pages until need more bytes fit in the budget, if that can be done.
func (c *core) makeRoom(need int64) bool {
	if c.pinned+need > c.capacity() {
		return false
	}
	for c.arena.used+need > c.capacity() {
		if it := c.copies.first; it != nil {
			c.copies.remove(it)
			c.freePages(it)
		} else if it := c.memory.victim(); it != nil {
			c.evict(it)
		} else {
			return false
		}
	}
	c.arena.shrink(min(c.capacity()-c.arena.used, need+c.budget/32))
	return true
}

func (c *core) freePages(it *item) {
	c.stats.Kinds[it.kind].Memory -= it.pageBytes()
	c.arena.give(it.pages)
	it.pages, it.filled = nil, false
	if c.closed {
		c.arena.unmapIfUnused()
	}
}

func (c *core) pin(it *item) {
	if it.pins++; it.pins == 1 {
		c.pinned += it.pageBytes()
		if it.tier == &c.disk {
			c.copies.remove(it)
		}
	}
}

func (c *core) unpin(it *item) {
	if it.pins--; it.pins > 0 {
		return
	}
	c.pinned -= it.pageBytes()
	switch {
	case it.tier == nil || !it.filled:
		c.freePages(it)
	case it.tier == &c.disk:
		c.copies.pushBack(it)
	}
}

// from returns the bytes from an offset to the end of its page. The item must be pinned.
func (it *item) from(offset int64) []byte {
	return pageAt(it.pages[offset/int64(pageSize)])[offset%int64(pageSize):]
}

func (it *item) fill(offset int64, data []byte) {
	for len(data) > 0 {
		n := copy(it.from(offset), data)
		offset, data = offset+int64(n), data[n:]
	}
}

func (it *item) appendRange(dst []byte, from, to int64) []byte {
	dst = slices.Grow(dst, int(to-from))
	for from < to {
		part := it.from(from)
		part = part[:min(int64(len(part)), to-from)]
		dst, from = append(dst, part...), from+int64(len(part))
	}
	return dst
}

// reader holds a pin until it is closed. It hands out copies only, since a writer
// might keep a slice for longer than the pages last.
type reader struct {
	mu     sync.Mutex
	core   *core
	item   *item // nil once closed
	offset int64
}

func (r *reader) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.item == nil:
		return 0, fs.ErrClosed
	case r.offset == r.item.size:
		return 0, io.EOF
	}
	n := len(r.item.appendRange(p[:0], r.offset, min(r.offset+int64(len(p)), r.item.size)))
	r.offset += int64(n)
	return n, nil
}

func (r *reader) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.item != nil {
		r.core.release(r.item)
		r.item = nil
	}
	return nil
}
