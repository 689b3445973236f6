package cache

import (
	"bytes"
	"crypto/sha256"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

func keyFor(n int) Key { return sha256.Sum256([]byte(strconv.Itoa(n))) }

// valueFor returns bytes that no other n has.
func valueFor(n, size int) []byte {
	value := make([]byte, size)
	rand.NewChaCha8(keyFor(n)).Read(value)
	return value
}

// open returns a Cache that is audited and closed when the test ends.
func open(tb testing.TB, config Config) *Cache {
	tb.Helper()
	config.Logger = slog.New(slog.DiscardHandler)
	c, err := New(config)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		c.audit(tb)
		if c.close(); c.folder != nil {
			c.folder.close()
		}
	})
	return c
}

func eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("gave up waiting until", what)
		}
	}
}

// settle waits for the work on disk.
func (c *core) settle(tb testing.TB) {
	tb.Helper()
	eventually(tb, "the disk is quiet", func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		return c.spill.workers+c.spill.reads == 0
	})
}

// fill puts values 0 to count-1, at a pace that the disk can follow.
func (c *core) fill(tb testing.TB, count, size int, e Entry) {
	tb.Helper()
	for n := range count {
		c.Put(keyFor(n), valueFor(n, size), e)
		c.settle(tb)
	}
}

// found counts the values that are there, and fails if one is wrong.
func (c *core) found(tb testing.TB, count, size int) (found int) {
	tb.Helper()
	for n := range count {
		got, ok := c.Get(keyFor(n), nil)
		if !ok && c.Has(keyFor(n)) {
			c.settle(tb) // the machine is too busy to read a file in time
			got, ok = c.Get(keyFor(n), nil)
		}
		if ok && !bytes.Equal(got, valueFor(n, size)) {
			tb.Errorf("value %d has wrong bytes", n)
		} else if ok {
			found++
		}
	}
	return found
}

// files lists the files of values under dir.
func files(tb testing.TB, dir string) (paths []string) {
	tb.Helper()
	_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error { // what is gone is not listed
		if err == nil && !entry.IsDir() && (privateFile.MatchString(entry.Name()) || publicFile.MatchString(entry.Name())) {
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	check(tb, err)
	return data
}

func (l *list) count() (n int) {
	for it := l.first; it != nil; it = it.links[l.chain].next {
		n++
	}
	return n
}

// audit checks the books against the items. No reader may be open.
func (c *core) audit(tb testing.TB) {
	tb.Helper()
	c.settle(tb)
	c.mu.Lock()
	defer c.mu.Unlock()
	var pages, disk, costs int64
	var copies, grouped, shelved, laned int
	for _, it := range c.items {
		pages, costs = pages+it.pageBytes(), costs+it.tier.cost(it)
		if it.tier == &c.disk {
			if disk += fileSize(it.size); it.filled {
				copies++
			}
		}
		if it.group != (Group{}) {
			grouped++
		}
	}
	for _, members := range c.groups {
		grouped -= members.count()
	}
	for _, s := range append(c.memory.shelves[:], c.disk.shelves[:]...) {
		shelved += s.items.count()
		for _, l := range s.lanes {
			laned += l.items.count()
		}
	}
	if pages != c.arena.used || c.pinned != 0 || disk != c.stats.Disk || costs != c.memory.bytes+c.disk.bytes {
		tb.Errorf("items have %d bytes of pages and %d of files, and cost %d; the books say %d (%d pinned), %d and %d",
			pages, disk, costs, c.arena.used, c.pinned, c.stats.Disk, c.memory.bytes+c.disk.bytes)
	}
	if copies != c.copies.count() || grouped != 0 || shelved != len(c.items) || laned != len(c.items) {
		tb.Errorf("of %d items, %d are on shelves and %d in lanes; %d copies, %d listed; groups are %d off",
			len(c.items), shelved, laned, copies, c.copies.count(), grouped)
	}
	if c.arena.used+c.heap.live > c.budget || c.disk.bytes > c.spill.size {
		tb.Errorf("over budget: %d in pages, %d on the heap, %d on disk", c.arena.used, c.heap.live, c.disk.bytes)
	}
}
