package static

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"sync"
	"time"
)

const (
	// maxHashed is the largest file that a request waits to have read twice.
	maxHashed = 32 << 20
	// maxTags bounds the tags that are remembered, at about 200 bytes each.
	maxTags = 20_000
	// tick is the coarsest step of a file system's clock.
	tick = 2 * time.Second
)

// version tells a file's contents apart without reading them. Its time of
// modification alone does not: reproducible builds give all files the same one.
type version struct {
	path              string
	size              int64
	modified, changed time.Time
	serial            uint64 // the inode, where there is one
}

func versionOf(file *os.File, info fs.FileInfo) version {
	v := version{path: file.Name(), size: info.Size(), modified: info.ModTime()}
	v.changed, v.serial = lastChange(file, info)
	return v
}

// lastModified returns the date for Last-Modified, or zero if none can be relied on.
func (v version) lastModified() time.Time {
	switch {
	case v.changed.Year() <= 2000:
		return time.Time{} // unknown, or the fixed date of a read-only image
	case v.changed.Sub(v.modified).Abs() < tick:
		return v.modified
	case time.Since(v.changed) < time.Second:
		return time.Time{} // another version may come within the second
	}
	return v.changed
}

// dropInexactDate removes an If-Modified-Since that is later than modified. After
// a rollback, a file is older than the client's copy and yet differs from it.
func dropInexactDate(r *http.Request, modified time.Time) *http.Request {
	if since, err := http.ParseTime(r.Header.Get("If-Modified-Since")); err == nil && since.Unix() != modified.Unix() {
		r = r.Clone(r.Context())
		r.Header.Del("If-Modified-Since")
	}
	return r
}

// tags gives files ETags from their contents, which are therefore the same on
// every replica and after every deployment that leaves a file as it was.
type tags struct {
	mu    sync.Mutex
	known map[version]string
}

func (t *tags) of(file *os.File, v version) (string, error) {
	if v.size > maxHashed {
		return fmt.Sprintf(`"%x-%x-%x-%x"`, v.size, v.modified.UnixNano(), v.changed.UnixMicro(), v.serial), nil
	}
	t.mu.Lock()
	tag, ok := t.known[v]
	t.mu.Unlock()
	if ok {
		return tag, nil
	}
	// A file that has only just changed could do so again at what seems the same time.
	settled := !v.changed.IsZero() && time.Since(v.changed) > tick
	hash := sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, v.size)); err != nil {
		return "", err
	}
	tag = `"` + base64.RawURLEncoding.EncodeToString(hash.Sum(nil)[:12]) + `"`
	if settled {
		t.remember(v, tag)
	}
	return tag, nil
}

func (t *tags) remember(v version, tag string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.known) >= maxTags {
		for victim := range t.known { // a random one
			delete(t.known, victim)
			break
		}
	}
	t.known[v] = tag
}
