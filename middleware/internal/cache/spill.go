package cache

import (
	"cmp"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"time"

	"golang.org/x/time/rate"
)

// This file moves values to disk and back. All of it needs the Cache's lock,
// which it lets go of while it waits for the disk.

const (
	// readPatience is how long a response waits for a file.
	readPatience = 500 * time.Millisecond
	// While maxOverdue reads have outlasted that, no more are begun.
	maxOverdue = 4
	// startPatience is how long New waits for the assets to be listed.
	startPatience = 3 * time.Second
	// After a failure, nothing is written for writePause.
	writePause = time.Second
	tidyEvery  = time.Minute
	// Writing takes many workers because, on a busy processor, each queues for
	// its turn after every system call.
	maxWorkers = 32
	diskBlock  = 4 << 10
)

var errSlow = errors.New("a read took too long")

// spill is the state of the work on disk.
type spill struct {
	size     int64    // Config.DiskSize
	unsaved  list     // Public values that are only in memory
	doomed   []string // files to remove
	stuck    []string // those that would not go, to try again with the next tidying
	lastFile uint64
	workers  int
	reads    int
	overdue  int
	resumeAt time.Duration
	tidyAt   time.Duration
	logger   *slog.Logger
	warnings rate.Sometimes
}

func (c *core) openDisk(config Config) (err error) {
	if c.folder, err = newFolder(config.Dir); err != nil {
		return err
	}
	c.spill.size, c.spill.logger = cmp.Or(config.DiskSize, DefaultDiskSize), cmp.Or(config.Logger, slog.Default())
	c.spill.tidyAt, c.spill.warnings.Interval = tidyEvery, time.Minute
	c.spill.lastFile = rand.Uint64() >> 1 //nolint:gosec // it only keeps two processes' assets apart
	// The least cost bounds the number of files, and so their index to an eighth of the budget.
	c.disk.grain, c.disk.least = diskBlock, max(diskBlock, c.spill.size/max(1, c.budget/8/indexCost))

	listed := make(chan struct{})
	go func() {
		defer close(listed)
		c.folder.removeAbandoned()
		err, assets := c.folder.prepare(), c.folder.assets()
		c.mu.Lock()
		defer c.mu.Unlock()
		if err != nil {
			c.failed(err)
		}
		for _, it := range assets {
			if !c.closed {
				c.stats.Disk += fileSize(it.size)
				c.insert(it, &c.disk)
				c.trimDisk(0)
			}
		}
	}()
	wait(listed, startPatience)
	return nil
}

// wait reports whether done was closed in time.
func wait(done <-chan struct{}, patience time.Duration) bool {
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case <-done:
		return true
	case <-timer.C:
		return false
	}
}

func (c *core) failed(err error) {
	if c.closed {
		return
	}
	c.stats.DiskErrors++
	c.spill.warnings.Do(func() {
		// The log may be on the same disk.
		go c.spill.logger.Warn("dense: the cache folder failed, which costs compression only", "dir", c.folder.dir, "error", err)
	})
}

func (c *core) trimDisk(need int64) {
	for c.disk.bytes > 0 && c.disk.bytes+need > c.spill.size {
		c.evict(c.disk.victim())
	}
}

// saveSoon follows a Put.
func (c *core) saveSoon(it *item) {
	if c.folder != nil && it.kind == Asset {
		c.spill.unsaved.pushBack(it)
	}
	c.startWorker()
}

// discardFile has an item's file removed, if it has one.
func (c *core) discardFile(it *item) {
	if it.file == 0 {
		return
	}
	if !c.closed {
		c.spill.doomed = append(c.spill.doomed, c.folder.path(it))
		c.startWorker()
	}
	it.file = 0
	c.stats.Disk -= fileSize(it.size)
}

// crowded reports whether values should go to disk. Some pages must be free or hold
// copies. While the disk has room, so must all that working memory could claim.
func (c *core) crowded() bool {
	return c.memory.bytes > c.capacity()/4*3 || c.memory.bytes > c.budget/4 && c.disk.bytes < c.spill.size/4*3
}

func (c *core) nextToSave() *item {
	switch {
	case c.now() < c.spill.resumeAt:
		return nil
	case c.spill.unsaved.first != nil:
		return c.spill.unsaved.first
	case c.crowded():
		return c.memory.victim()
	}
	return nil
}

func (c *core) startWorker() {
	s := &c.spill
	if c.folder == nil || c.closed || int64(s.workers) >= min(maxWorkers, c.budget/(16*bufferSize)+1) {
		return
	}
	if len(s.doomed) > 0 || c.now() >= s.tidyAt || c.nextToSave() != nil {
		s.workers++
		go c.work()
	}
}

func (c *core) work() {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := &c.spill
	for !c.closed {
		if last := len(s.doomed) - 1; last >= 0 {
			path := s.doomed[last]
			s.doomed = s.doomed[:last]
			if err := c.unlocked(func() error { return removeFile(path) }); err != nil {
				s.stuck = append(s.stuck, path)
				c.failed(err)
			}
		} else if it := c.nextToSave(); it != nil {
			c.save(it)
		} else if c.now() >= s.tidyAt {
			s.tidyAt, s.doomed, s.stuck = c.now()+tidyEvery, s.stuck, nil
			_ = c.unlocked(func() error { c.folder.removeAbandoned(); return nil })
		} else {
			break
		}
	}
	s.workers--
}

// removeFile fails only if the file is still there. A read-only disk refuses even to remove what it never had.
func removeFile(path string) error {
	err := os.Remove(path)
	if err != nil {
		if _, missing := os.Lstat(path); missing != nil {
			return nil //nolint:nilerr // there is nothing to try again
		}
	}
	return err
}

func (c *core) unlocked(call func() error) error {
	c.mu.Unlock()
	defer c.mu.Lock()
	return call()
}

// save moves an item from memory to disk, leaving its pages as a copy.
func (c *core) save(it *item) {
	c.dequeue(it)
	if c.disk.cost(it) > c.spill.size {
		c.spill.resumeAt = c.now() + writePause
		return
	}
	c.trimDisk(c.disk.cost(it))
	c.memory.remove(it)
	c.disk.add(it)
	c.spill.lastFile++
	it.file, it.transfer = c.spill.lastFile, make(chan struct{})
	c.stats.Disk += fileSize(it.size)
	c.pin(it)
	c.charge(bufferSize)
	if err := c.unlocked(func() error { return c.folder.write(it) }); err != nil {
		c.failed(err)
		c.spill.resumeAt = c.now() + writePause
		if c.discardFile(it); it.tier != nil {
			c.disk.remove(it)
			c.memory.add(it)
			c.saveSoon(it)
		}
	}
	c.endTransfer(it)
}

func (c *core) endTransfer(it *item) {
	close(it.transfer)
	if it.transfer = nil; it.tier == nil {
		c.discardFile(it)
	}
	c.unpin(it)
	c.charge(-bufferSize)
}

// load brings an item into memory, and reports whether it is there. A read that
// takes too long goes on, for the next to ask.
func (c *core) load(it *item) bool {
	s := &c.spill
	if s.overdue >= maxOverdue {
		return false
	}
	began, late := it.transfer == nil, false
	if began {
		if s.reads >= maxOverdue && !c.fits(bufferSize) {
			return false
		}
		if c.charge(bufferSize); !c.allot(it) {
			c.charge(-bufferSize)
			return false
		}
		it.transfer = make(chan struct{})
		s.reads++
		go func() {
			err := c.folder.read(it)
			c.mu.Lock()
			defer c.mu.Unlock()
			if it.filled = err == nil; err != nil {
				c.failed(err)
				c.evict(it)
			}
			if s.reads--; late {
				s.overdue--
			}
			c.endTransfer(it)
		}()
	}
	done := it.transfer
	c.pin(it)
	_ = c.unlocked(func() error { wait(done, readPatience); return nil })
	if it.transfer == done && began {
		late = true
		s.overdue++
		c.failed(errSlow)
	}
	c.unpin(it)
	return it.filled && it.tier != nil
}
