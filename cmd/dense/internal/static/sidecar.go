package static

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"

	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/negotiate"
)

var sidecars = []struct {
	suffix string
	coding negotiate.Coding
}{{".br", negotiate.Brotli}, {".zst", negotiate.Zstd}, {".gz", negotiate.Gzip}}

// offerSidecars tells the middleware of the compressed files beside name, which
// has size bytes. The middleware uses one only if it decodes to the file that is
// served, so a stale one does no harm, whatever its date.
func (t tree) offerSidecars(w http.ResponseWriter, name string, size int64) {
	for _, sidecar := range sidecars {
		name := name + sidecar.suffix
		if _, err := os.Lstat(filepath.Join(t.path, filepath.FromSlash(name))); err != nil {
			continue
		}
		open := func() ([]byte, error) { return readSidecar(t.path, name, size) }
		precompressed.Offer(w, precompressed.Body{Coding: sidecar.coding, Open: open, Final: true})
	}
}

// readSidecar opens the tree anew, since it runs after the handler has returned.
func readSidecar(dir, name string, limit int64) ([]byte, error) {
	site, err := openTree(dir)
	if err != nil {
		return nil, err
	}
	defer site.root.Close()
	target, info, err := site.resolve(name)
	if err != nil {
		return nil, err
	}
	if info.Size() >= limit {
		return nil, errors.New("it is no smaller than the original")
	}
	file, err := site.root.Open(target)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content := make([]byte, info.Size())
	_, err = io.ReadFull(file, content)
	return content, err
}
