package simulation

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

// disk is a real folder, which several servers and their successors share.
// Its faults ignore errors, since the servers remove files at the same time.
type disk string

func (d disk) eachFile(visit func(path string, data []byte)) {
	_ = filepath.WalkDir(string(d), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if data, err := os.ReadFile(path); err == nil && len(data) > 0 {
				visit(path, data)
			}
		}
		return nil
	})
}

// damage spoils about half of the files, each in one of four ways.
func (d disk) damage(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	var another []byte
	d.eachFile(func(path string, data []byte) {
		switch random.IntN(8) {
		case 0:
			flipBit(random, data)
			_ = os.WriteFile(path, data, 0o600)
		case 1:
			_ = os.Truncate(path, int64(random.IntN(len(data))))
		case 2:
			_ = os.WriteFile(path, another, 0o600)
		case 3:
			_ = os.Remove(path)
		default:
			another = data
		}
	})
}

// fail makes every read and write fail for a while, and leaves the disk empty.
func (d disk) fail() {
	away := string(d) + ".away"
	_ = os.Rename(string(d), away)
	_ = os.Symlink(string(d), string(d)) // a loop
	time.Sleep(time.Second)
	if info, err := os.Lstat(string(d)); err == nil && !info.IsDir() {
		_ = os.Remove(string(d))
	}
	_ = os.RemoveAll(away)
}
