// Package cache is the middleware's one memory budget: values that may be
// dropped at any time, and the working memory that displaces them.
package cache

import (
	"bytes"
	"cmp"
	"container/list"
	"io"
	"sync"
	"time"
)

// Defaults and limits for Config.
const (
	DefaultMemory   = 256 << 20
	MinMemory       = 4 << 20
	DefaultDiskSize = 4 << 30
)

// Config sets up a Cache. Zero fields take their defaults.
type Config struct {
	// Memory is the budget, in bytes, for values and working memory.
	Memory int64
	// Dir, if set, is where values go when memory has no room for them.
	Dir string
	// DiskSize is the most that Dir may hold, in bytes.
	DiskSize int64
}

// Key names a value. It should be a cryptographic hash.
type Key [32]byte

// Group names values that are deleted together. The zero Group is nobody's.
type Group [16]byte

// Entry describes a value.
type Entry struct {
	Group Group
	// TTL is how long the value outlives its last use. Zero is for ever.
	TTL time.Duration
	// Public values are not encrypted on disk, and outlive a restart.
	Public bool
}

// Cache is safe for concurrent use and needs no closing.
type Cache struct {
	memory int64

	mu            sync.Mutex
	items         map[Key]*list.Element
	order         list.List // of *item, least recently used first
	held, working int64
}

type item struct {
	Entry
	key   Key
	value []byte
	used  time.Time
}

// New returns an empty Cache.
func New(config Config) (*Cache, error) {
	return &Cache{memory: cmp.Or(config.Memory, DefaultMemory), items: map[Key]*list.Element{}}, nil
}

// Put stores a copy of value, which may be dropped at any time.
func (c *Cache) Put(key Key, value []byte, e Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(c.items[key])
	if c.makeRoom(int64(len(value))) {
		c.items[key] = c.order.PushBack(&item{e, key, bytes.Clone(value), time.Now()})
		c.held += int64(len(value))
	}
}

func (c *Cache) makeRoom(n int64) bool {
	if c.working+n > c.memory {
		return false
	}
	for c.held+c.working+n > c.memory {
		c.remove(c.order.Front())
	}
	return true
}

func (c *Cache) remove(e *list.Element) {
	if e != nil {
		it := c.order.Remove(e).(*item)
		delete(c.items, it.key)
		c.held -= int64(len(it.value))
	}
}

func (c *Cache) find(key Key) ([]byte, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.items[key]
	if e == nil {
		return nil, false
	}
	it := e.Value.(*item)
	if it.TTL > 0 && time.Since(it.used) >= it.TTL {
		c.remove(e)
		return nil, false
	}
	it.used = time.Now()
	c.order.MoveToBack(e)
	return it.value, true
}

// Get appends the value to dst.
func (c *Cache) Get(key Key, dst []byte) ([]byte, bool) {
	value, ok := c.find(key)
	return append(dst, value...), ok
}

// Open reads the value without a private copy of it. The reader must be closed.
func (c *Cache) Open(key Key) (r io.ReadCloser, size int64, ok bool) {
	value, ok := c.find(key)
	if !ok {
		return nil, 0, false
	}
	return io.NopCloser(bytes.NewReader(value)), int64(len(value)), true
}

// Has reports whether key has a value, and counts as a use of it.
func (c *Cache) Has(key Key) bool {
	_, ok := c.find(key)
	return ok
}

// Delete removes a value.
func (c *Cache) Delete(key Key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(c.items[key])
}

// DeleteGroup removes the values of a group other than the zero one.
func (c *Cache) DeleteGroup(g Group) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.items {
		if g != (Group{}) && e.Value.(*item).Group == g {
			c.remove(e)
		}
	}
}

// Reserve claims n bytes of working memory on Go's heap, and reports whether there was room.
func (c *Cache) Reserve(n int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	ok := c.makeRoom(n)
	if ok {
		c.working += n
	}
	return ok
}

// Release returns what Reserve claimed.
func (c *Cache) Release(n int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.working -= n
}
