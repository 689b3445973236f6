package cache

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

// So many values of this size are three times the least budget.
const many, large = 60, 200 << 10

func TestValuesOverflowToDiskInSecret(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "cache")
	c := open(t, Config{Memory: MinMemory, Dir: dir})
	for n := range many {
		c.Put(keyFor(n), valueFor(n, large), Entry{Group: Group{1}})
		c.settle(t)
	}
	if got := c.found(t, many, large); got != many || len(files(t, dir)) < many/2 {
		t.Errorf("%d of %d values are left, in %d files", got, many, len(files(t, dir)))
	}
	var stored []byte
	check(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		if err == nil && !info.IsDir() && info.Size() > 0 {
			stored = append(stored, readFile(t, path)...)
		}
		return err
	}))
	for n := range 5 {
		if bytes.Contains(stored, valueFor(n, 32)) {
			t.Errorf("value %d can be read on disk", n)
		}
	}
	c.DeleteGroup(Group{1})
	if c.settle(t); len(files(t, dir)) != 0 {
		t.Error("files outlast their group")
	}
}

func TestFilesExpireAndKeepToTheirSize(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		c := open(t, Config{Memory: MinMemory, Dir: dir, DiskSize: 10 * large})
		c.fill(t, many, large, Entry{TTL: time.Minute})
		if got := len(files(t, dir)); got < 8 || got > 10 {
			t.Errorf("%d files, where there is room for 10", got)
		}
		time.Sleep(time.Minute + sweepEvery)
		if synctest.Wait(); len(files(t, dir)) != 0 {
			t.Error("files outlast their values")
		}
	})
}

func TestASmallDiskIsNoWorseThanNone(t *testing.T) {
	for _, size := range []int64{1, 2 * large} {
		c := open(t, Config{Memory: MinMemory, Dir: t.TempDir(), DiskSize: size})
		if c.fill(t, many/4, large, Entry{}); c.found(t, many/4, large) != many/4 {
			t.Errorf("with a disk of %d bytes: %+v", size, c.Stats())
		}
	}
}

func TestDamagedFilesAreMisses(t *testing.T) {
	for name, damage := range map[string]func(data, another []byte) []byte{
		"first bit flipped": func(data, _ []byte) []byte { data[0] ^= 1; return data },
		"last bit flipped":  func(data, _ []byte) []byte { data[len(data)-1] ^= 1; return data },
		"cut after a chunk": func(data, _ []byte) []byte { return data[:bufferSize] },
		"emptied":           func(_, _ []byte) []byte { return nil },
		"zeroed":            func(data, _ []byte) []byte { return make([]byte, len(data)) },
		"another's":         func(_, another []byte) []byte { return another },
	} {
		for _, public := range []bool{false, true} {
			config := Config{Memory: MinMemory, Dir: t.TempDir()}
			c := open(t, config)
			c.fill(t, many/2, large, Entry{Public: public})
			paths := files(t, config.Dir)
			another := readFile(t, paths[0])
			for _, path := range paths[1:] {
				check(t, os.WriteFile(path, damage(readFile(t, path), another), 0o600))
			}
			if public {
				c = open(t, config)
			}
			if got := c.found(t, many/2, large); got == many/2 || public && got != 1 || c.Stats().DiskErrors == 0 {
				t.Errorf("%s, public %v: %d values were found; %+v", name, public, got, c.Stats())
			}
		}
	}
}

func TestARestartKeepsAssetsAndRemovesTheRest(t *testing.T) {
	config := Config{Memory: MinMemory, Dir: t.TempDir()}
	first := open(t, config)
	first.fill(t, many, large, Entry{})
	first.fill(t, 3, large, Entry{Public: true})
	strangers := []string{"notes", "0123456789abcdef", publicName + "/notes", "dense-private-backup/0123456789abcdef", filepath.Base(first.folder.private) + "/notes"}
	for _, name := range strangers {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(config.Dir, name)), 0o700))
		check(t, os.WriteFile(filepath.Join(config.Dir, name), nil, 0o600))
	}

	if got := open(t, config).found(t, many, large); got != 3 || first.found(t, many, large) != many {
		t.Errorf("a second cache has %d values, or took some from the first", got)
	}
	check(t, first.folder.lock.Close()) // as when its process is killed
	if got := open(t, config).found(t, many, large); got != 3 || len(files(t, first.folder.private)) != 0 {
		t.Errorf("the next cache has %d values, and left %d personal files", got, len(files(t, first.folder.private)))
	}
	for _, name := range strangers {
		readFile(t, filepath.Join(config.Dir, name))
	}
}

func TestGoldenAsset(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	check(t, os.Chmod(filepath.Join(dir, publicName), 0o700))
	if got, _ := open(t, Config{Dir: dir}).Get(keyFor(1), nil); string(got) != "a compressed asset" {
		t.Errorf("read %q", got)
	}
}

func TestADroppedCacheCleansUp(t *testing.T) {
	dir := t.TempDir()
	c, err := New(Config{Memory: MinMemory, Dir: dir})
	check(t, err)
	inner := c.core
	c.fill(t, many, large, Entry{})
	c.fill(t, 1, large, Entry{Public: true})
	runtime.KeepAlive(c)
	eventually(t, "only the asset is left", func() bool {
		runtime.GC()
		entries, _ := os.ReadDir(dir)
		return len(entries) == 1 && len(files(t, dir)) == 1 && inner.Stats().Values == 0
	})
}

func TestADiskThatFailsIsTriedAgain(t *testing.T) {
	blocker := filepath.Join(t.TempDir(), "in the way")
	check(t, os.WriteFile(blocker, nil, 0o600))
	if _, err := New(Config{Dir: blocker}); err == nil {
		t.Error("a file was taken for a folder")
	}
	synctest.Test(t, func(t *testing.T) {
		c := open(t, Config{Memory: MinMemory, Dir: filepath.Join(blocker, "cache")})
		c.fill(t, many, large, Entry{})
		if got := c.found(t, many, large); got < many/4 || c.Stats().DiskErrors == 0 || c.Stats().Disk != 0 {
			t.Errorf("without a disk, %d values are left: %+v", got, c.Stats())
		}
		for range 2 { // the second time, this removes the folder from under the cache
			check(t, os.RemoveAll(blocker))
			for range 2 {
				time.Sleep(2 * writePause)
				c.fill(t, many, large, Entry{})
			}
			if got := c.found(t, many, large); got != many {
				t.Errorf("with the disk back, %d of %d values are left", got, many)
			}
		}
	})
}

func TestAFileThatWouldNotGoIsTriedAgain(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		c := open(t, Config{Memory: MinMemory, Dir: dir})
		c.fill(t, many, large, Entry{Group: Group{1}})
		// Not even root can remove a folder that has something in it.
		path := files(t, dir)[0]
		check(t, os.Remove(path))
		check(t, os.MkdirAll(filepath.Join(path, "obstacle"), 0o700))
		c.DeleteGroup(Group{1})
		c.settle(t)
		check(t, os.Remove(filepath.Join(path, "obstacle")))
		time.Sleep(tidyEvery + sweepEvery)
		if _, err := os.Lstat(path); err == nil || c.Stats().DiskErrors != 1 {
			t.Errorf("the file is still there, or its failure was not counted: %+v", c.Stats())
		}
	})
}
