package cache

import (
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"testing"
)

// A named pipe that nobody writes to is a file that never answers.
func TestASlowDiskHoldsUpFewReads(t *testing.T) {
	dir := t.TempDir()
	c := open(t, Config{Memory: MinMemory, Dir: dir})
	c.fill(t, many, large, Entry{})
	paths := files(t, dir)
	for _, path := range paths {
		check(t, os.Remove(path))
		check(t, syscall.Mkfifo(path, 0o600))
	}
	for n := range many / 2 {
		if _, ok := c.Get(keyFor(n), nil); ok || !c.Has(keyFor(n)) {
			t.Fatalf("value %d should be there, and out of reach", n)
		}
	}
	if _, ok := c.Get(keyFor(many-1), nil); !ok || c.Stats().DiskErrors != maxOverdue {
		t.Errorf("a value in memory was found: %v; %+v", ok, c.Stats())
	}
	for _, path := range paths {
		if pipe, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0); err == nil {
			pipe.Close()
		}
	}
}

func TestOneSlowFileHoldsUpNoOther(t *testing.T) {
	dir := t.TempDir()
	c := open(t, Config{Memory: MinMemory, Dir: dir})
	c.fill(t, many, large, Entry{})
	c.mu.Lock()
	path := c.folder.path(c.items[keyFor(0)])
	c.mu.Unlock()
	data := readFile(t, path)
	check(t, os.Remove(path))
	check(t, syscall.Mkfifo(path, 0o600))
	for range 2 { // its visitor keeps asking
		if _, ok := c.Get(keyFor(0), nil); ok {
			t.Fatal("a file that does not answer was read")
		}
	}
	c.mu.Lock()
	overdue := c.spill.overdue
	c.mu.Unlock()
	check(t, os.WriteFile(path, data, 0o600))
	if c.settle(t); overdue != 1 || c.found(t, many, large) != many {
		t.Errorf("one read counted as %d, or values stay out of reach: %+v", overdue, c.Stats())
	}
}

// A limit on the size of files makes writes fail part of the way, as a full disk does.
func TestAFullDiskLeavesNoFragments(t *testing.T) {
	var limit syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	signal.Ignore(syscall.SIGXFSZ)
	const size = 10 << 20 // more than go test writes meanwhile
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: size - 1, Max: limit.Max}))
	dir := t.TempDir()
	c := open(t, Config{Dir: dir})
	c.fill(t, 1, size, Entry{Public: true})
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	if left := files(t, dir); c.found(t, 1, size) != 1 || c.Stats().DiskErrors == 0 || len(left) != 0 {
		t.Errorf("files %q are left: %+v", left, c.Stats())
	}
}

func TestAssetsThatAnotherUserCouldPlantAreIgnored(t *testing.T) {
	config := Config{Dir: t.TempDir()}
	open(t, config).fill(t, 1, 100, Entry{Public: true})
	check(t, os.Chmod(filepath.Join(config.Dir, publicName), 0o777))
	if c := open(t, config); c.found(t, 1, 100) != 0 || c.Stats().DiskErrors == 0 {
		t.Errorf("%+v", c.Stats())
	}
}
