// Package static serves the files under a directory, and nothing else.
package static

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/go-chi/chi/v5"

	"github.com/densehttp/dense/internal/versioned"
)

const indexPage = "index.html"

// New returns a handler for the files under dir. It answers 404 for whatever is
// outside dir, has a name that starts with a dot, or is neither a regular file
// nor a directory, whether it is asked for by name or through a symbolic link.
func New(dir string, log *slog.Logger) (http.Handler, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err != nil {
		return nil, err
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a directory", dir)
	}
	files := &handler{dir: abs, log: log, tags: tags{known: map[version]string{}}}
	router := chi.NewRouter()
	router.Get("/*", files.serve)
	router.Head("/*", files.serve)
	return router, nil
}

type handler struct {
	dir  string
	log  *slog.Logger
	tags tags
}

func (h *handler) serve(w http.ResponseWriter, r *http.Request) {
	err := h.respond(w, r)
	switch {
	case err == nil:
	case errors.Is(err, fs.ErrNotExist):
		http.NotFound(w, r)
	case errors.Is(err, fs.ErrPermission):
		http.Error(w, "403 forbidden", http.StatusForbidden)
	default:
		h.log.Error("cannot read file", "path", r.URL.Path, "error", err)
		http.Error(w, "500 internal server error", http.StatusInternalServerError)
	}
}

// respond returns an error only if it has written nothing.
func (h *handler) respond(w http.ResponseWriter, r *http.Request) error {
	// The directory is opened anew each time: deployments replace it, or a link to it.
	site, err := openTree(h.dir)
	if err != nil {
		return err
	}
	defer site.root.Close()

	name := strings.Trim(r.URL.Path, "/")
	target, info, err := site.resolve(name)
	if err != nil {
		return err
	}
	slash := strings.HasSuffix(r.URL.Path, "/")
	switch {
	case !info.IsDir() && slash:
		return fs.ErrNotExist
	case !info.IsDir():
		return h.serveFile(w, r, site, name, target)
	case !slash:
		// Relative, so that it holds behind a proxy that strips a prefix.
		location := url.URL{Path: "./" + path.Base(name) + "/", RawQuery: r.URL.RawQuery}
		w.Header().Set("Location", location.String())
		w.WriteHeader(http.StatusMovedPermanently)
		return nil
	}
	if index, info, err := site.resolve(path.Join(name, indexPage)); err == nil && !info.IsDir() {
		return h.serveFile(w, r, site, path.Join(name, indexPage), index)
	}
	return site.serveListing(w, name, target)
}

// tree is the served directory, for the length of one request.
type tree struct {
	path string   // absolute, without symbolic links
	root *os.Root // keeps a link that is changed after resolve from leading outside
}

func openTree(dir string) (tree, error) {
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return tree{}, err
	}
	root, err := os.OpenRoot(resolved)
	return tree{resolved, root}, err
}

// resolve follows the links in a slash-separated name, and returns the path
// within the tree that it leads to, if that may be served.
func (t tree) resolve(name string) (string, fs.FileInfo, error) {
	local := filepath.FromSlash(name)
	if name != "" && !public(local) {
		return "", nil, fs.ErrNotExist
	}
	resolved, err := filepath.EvalSymlinks(filepath.Join(t.path, local))
	if errors.Is(err, syscall.EIO) {
		return "", nil, err
	} else if err != nil { // also a loop of links, or a name that no file can have
		return "", nil, fs.ErrNotExist
	}
	target, err := filepath.Rel(t.path, resolved)
	if err != nil || target != "." && !public(target) {
		return "", nil, fs.ErrNotExist
	}
	info, err := t.root.Stat(target)
	if err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return "", nil, fs.ErrNotExist
	}
	return target, info, err
}

// public reports whether a relative path stays inside and has no hidden part.
func public(local string) bool {
	return filepath.IsLocal(local) && !strings.Contains("/"+filepath.ToSlash(local), "/.")
}

// isRelease reports whether a file is a script or a style with a hash in its name.
// Browsers take a copy as the dictionary for its successor only while it is fresh.
func isRelease(name string) bool {
	return slices.Contains([]string{".js", ".mjs", ".css", ".wasm"}, path.Ext(name)) && versioned.Hashed(name)
}

// serveFile sends target, with the media type that name implies.
func (h *handler) serveFile(w http.ResponseWriter, r *http.Request, site tree, name, target string) error {
	file, err := site.root.Open(target)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	contentType, err := typeOf(name, file)
	if err != nil {
		return err
	}
	version := versionOf(file, info)
	tag, err := h.tags.of(file, version)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("ETag", tag)
	if isRelease(name) {
		w.Header().Set("Cache-Control", "max-age=31536000")
	}
	site.offerSidecars(w, name, info.Size())
	modified := version.lastModified()
	http.ServeContent(w, dropInexactDate(r, modified), name, modified, file)
	return nil
}
