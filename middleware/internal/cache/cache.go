package cache

import (
	"cmp"
	"io"
	"math"
	"runtime"
	"sync"
	"time"
)

const sweepEvery = 10 * time.Second

// Cache is safe for concurrent use and needs no closing: once it is unreachable,
// its pages and its personal files go.
type Cache struct {
	*core // what timers and goroutines hold
	// Reclaim, if set, is called when Reserve finds no room. It releases some
	// idle working memory and reports whether there was any. Set it before use.
	Reclaim func() bool
}

type core struct {
	budget int64
	born   time.Time
	folder *folder // nil without a disk

	mu           sync.Mutex
	items        map[Key]*item
	groups       map[Group]*list
	memory, disk tier
	copies       list // the unpinned items on disk that also have pages, oldest first
	arena        arena
	pinned       int64 // bytes of pages
	heap         heap
	spill        spill
	stats        Stats
	sweeping     bool
	closed       bool
}

// item is one value.
type item struct {
	key       Key
	group     Group
	source    Source
	size      int64
	ttl, used time.Duration // used counts from the Cache's birth
	pages     []*byte       // nil if it is only on disk
	tier      *tier         // nil until it is stored, and once it is removed
	file      uint64        // its file's number; 0 if it has none
	transfer  chan struct{} // not nil while its file is being read or written
	links     [chains]link
	pins      int32
	kind      Kind
	filled    bool // pages holds the value
}

// New returns a Cache that holds the Public values found in config.Dir. It fails
// only if that can never be a folder: a disk that does not work yet is tried again.
func New(config Config) (*Cache, error) {
	c := &core{
		budget: cmp.Or(config.Memory, DefaultMemory),
		born:   time.Now(),
		items:  map[Key]*item{},
		groups: map[Group]*list{},
		copies: list{chain: inQueue},
		spill:  spill{unsaved: list{chain: inQueue}},
	}
	c.heap = newHeap(c.budget)
	c.memory.grain, c.memory.least = int64(pageSize), indexCost
	if config.Dir != "" {
		if err := c.openDisk(config); err != nil {
			return nil, err
		}
	}
	handle := &Cache{core: c}
	runtime.AddCleanup(handle, (*core).close, c)
	return handle, nil
}

func (c *core) now() time.Duration { return time.Since(c.born) }

// Put stores a copy of value in place of any that key has. It never waits for
// the disk, and reports whether there was room.
func (c *core) Put(key Key, value []byte, e Entry) bool {
	it := &item{key: key, group: e.Group, source: e.Source, size: int64(len(value)), ttl: e.TTL, kind: e.Kind}
	if e.Public {
		it.kind = Asset
	}
	c.mu.Lock()
	c.remove(c.items[key])
	c.heap.age(c.now())
	// Only a state, which its session may be unable to do without, can take most of the room.
	ok := (it.kind == State || it.size <= c.capacity()/2) && c.allot(it)
	c.mu.Unlock()
	if !ok {
		return false
	}
	it.fill(0, value)

	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.unpin(it)
	if c.closed {
		return false
	}
	it.filled = true
	c.insert(it, &c.memory)
	c.saveSoon(it)
	return true
}

// Get appends key's value to dst.
func (c *core) Get(key Key, dst []byte) ([]byte, bool) {
	it := c.acquire(key)
	if it == nil {
		return dst, false
	}
	defer c.release(it)
	return it.appendRange(dst, 0, it.size), true
}

// Open reads key's value without a private copy of it. The value has been
// checked whole, and stays readable until Close even if it is deleted.
func (c *core) Open(key Key) (r io.ReadCloser, size int64, ok bool) {
	it := c.acquire(key)
	if it == nil {
		return nil, 0, false
	}
	return &reader{core: c, item: it}, it.size, true
}

// Has reports whether key has a value, and counts as a use of it. One that is on
// disk may yet prove unreadable.
func (c *core) Has(key Key) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.use(key) != nil
}

// Delete removes key's value.
func (c *core) Delete(key Key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(c.items[key])
}

// DeleteGroup removes the values of a group. The zero Group has none.
func (c *core) DeleteGroup(g Group) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for members := c.groups[g]; members != nil && members.first != nil; {
		c.remove(members.first)
	}
}

// Displaces returns for how long the value has been unused that would be lost to
// a new one of that kind, size and source. It returns the longest duration if
// there is room, or if the loser holds more than its share anyway.
func (c *core) Displaces(kind Kind, size int64, source Source) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.heap.age(c.now())
	var loser *item
	switch {
	case c.memory.bytes+size > c.capacity():
		loser = c.memory.rival(kind, source)
	case c.folder != nil && c.disk.bytes+size > c.spill.size:
		loser = c.disk.rival(kind, source)
	}
	if loser == nil {
		return math.MaxInt64
	}
	return c.now() - loser.used
}

// HasDisk reports whether values can overflow to a disk.
func (c *core) HasDisk() bool { return c.folder != nil }

// Stats returns the current figures.
func (c *core) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Budget, stats.Working, stats.Values = c.budget, c.heap.live, c.arena.used
	for kind := range kinds {
		stats.Kinds[kind].Count = c.memory.shelves[kind].count + c.disk.shelves[kind].count
	}
	return stats
}

// acquire returns key's item with its pages filled and pinned, or nil.
func (c *core) acquire(key Key) *item {
	c.mu.Lock()
	defer c.mu.Unlock()
	it := c.use(key)
	if it == nil || !it.filled && !c.load(it) {
		return nil
	}
	c.pin(it)
	return it
}

func (c *core) release(it *item) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.unpin(it)
}

// sweep removes what has expired, and gives back memory that is no longer needed.
func (c *core) sweep() {
	c.mu.Lock()
	defer c.mu.Unlock()
	const batch = 1024
	seen, now := 0, c.now()
	for _, it := range c.items {
		c.expire(it, now)
		if seen++; seen%batch == 0 {
			c.mu.Unlock() // a map may change while it is ranged over
			runtime.Gosched()
			c.mu.Lock()
		}
	}
	c.heap.age(now)
	c.arena.shrink(0)
	c.startWorker()
	if c.sweeping = false; len(c.items)+len(c.spill.doomed)+len(c.spill.stuck)+c.spill.workers > 0 && !c.closed {
		c.scheduleSweep()
	}
}

func (c *core) scheduleSweep() {
	if !c.sweeping {
		c.sweeping = true
		time.AfterFunc(sweepEvery, c.sweep)
	}
}

// close lets go of everything but the Public files, and of what readers still hold.
func (c *core) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	for _, it := range c.items {
		c.remove(it)
	}
	c.arena.unmapIfUnused()
	if c.folder != nil {
		go c.folder.close()
	}
}
