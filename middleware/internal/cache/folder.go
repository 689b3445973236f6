package cache

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"time"
)

// A Cache touches only these in its Dir:
//
//	dense-assets-1/KEY-NUMBER     Public values, for every Cache
//	dense-private-RANDOM/NUMBER   one Cache's other values
//	dense-private-RANDOM/lock     locked for as long as that Cache lives
const (
	publicName    = "dense-assets-1"
	privatePrefix = "dense-private-"
	lockName      = "lock"
)

var (
	publicFile    = regexp.MustCompile(`^([0-9a-f]{64})-([0-9a-f]{16})$`)
	privateFolder = regexp.MustCompile(`^` + privatePrefix + `[0-9a-f]{16}$`)
	privateFile   = regexp.MustCompile(`^[0-9a-f]{16}$`)
)

// folder is a Cache's place on disk. Its methods may wait for the disk, so none
// but path is called under the Cache's lock.
type folder struct {
	dir, public, private string
	sealed               sealer

	mu     sync.Mutex
	lock   *os.File
	ready  bool
	closed bool
}

func newFolder(dir string) (*folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder", dir)
	}
	var name [8]byte
	_, _ = rand.Read(name[:]) // it cannot fail
	return &folder{
		dir:     dir,
		public:  filepath.Join(dir, publicName),
		private: filepath.Join(dir, privatePrefix+hex.EncodeToString(name[:])),
		sealed:  newCipher(),
	}, nil
}

func (f *folder) path(it *item) string {
	if it.kind == Asset {
		return filepath.Join(f.public, fmt.Sprintf("%x-%016x", it.key, it.file))
	}
	return filepath.Join(f.private, fmt.Sprintf("%016x", it.file))
}

// checkOwn refuses a link, and a folder in which another user could plant an asset.
func checkOwn(dir string) error {
	info, err := os.Lstat(dir)
	if err == nil && (!info.IsDir() || !ours(info)) {
		err = fmt.Errorf("%s is not a folder that only this user can write to", dir)
	}
	return err
}

// prepare makes the folders and takes the lock, the first time and after doubt.
func (f *folder) prepare() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return fs.ErrClosed
	}
	if f.ready {
		return nil
	}
	for _, dir := range []string{f.public, f.private} {
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return err
		}
		if err := checkOwn(dir); err != nil {
			return err
		}
	}
	path := filepath.Join(f.private, lockName)
	if _, err := os.Lstat(path); err != nil || f.lock == nil {
		lock, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		if !tryLock(lock) {
			_ = lock.Close()
			return errors.New("another process is removing " + f.private)
		}
		_ = f.lock.Close() // that of a file that is gone, if any
		f.lock = lock
	}
	f.ready = true
	return nil
}

// doubt has the next write look at the folders again, which somebody may have removed.
func (f *folder) doubt() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ready = false
}

func (f *folder) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	removePrivate(f.private, f.lock)
}

// removeAbandoned removes the personal files of Caches that are no more. Their
// keys went with them.
func (f *folder) removeAbandoned() {
	entries, _ := os.ReadDir(f.dir) // what cannot be listed cannot be removed
	for _, entry := range entries {
		dir := filepath.Join(f.dir, entry.Name())
		if !privateFolder.MatchString(entry.Name()) || dir == f.private || checkOwn(dir) != nil {
			continue
		}
		// An owner that is only now making its folder will make it again.
		lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_RDWR, 0)
		if errors.Is(err, fs.ErrNotExist) || err == nil && tryLock(lock) {
			removePrivate(dir, lock)
		} else {
			_ = lock.Close()
		}
	}
}

// removePrivate does what it can, and closes lock if that is not nil.
func removePrivate(dir string, lock *os.File) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if privateFile.MatchString(entry.Name()) {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
	_ = lock.Close()
	_ = os.Remove(filepath.Join(dir, lockName))
	_ = os.Remove(dir)
}

// assets lists the Public values on disk, oldest first.
func (f *folder) assets() []*item {
	if checkOwn(f.public) != nil {
		return nil
	}
	entries, _ := os.ReadDir(f.public) // a part is better than none
	var items []*item
	written := map[*item]time.Time{}
	for _, entry := range entries {
		name := publicFile.FindStringSubmatch(entry.Name())
		info, err := entry.Info()
		if name == nil || err != nil || !info.Mode().IsRegular() {
			continue
		}
		it := &item{kind: Asset, size: valueSize(info.Size())}
		_, _ = hex.Decode(it.key[:], []byte(name[1])) // the pattern has checked both
		if it.file, _ = strconv.ParseUint(name[2], 16, 64); it.file != 0 {
			items, written[it] = append(items, it), info.ModTime()
		}
	}
	slices.SortFunc(items, func(a, b *item) int { return written[a].Compare(written[b]) })
	return items
}
