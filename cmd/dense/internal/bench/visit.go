// Package bench measures dense against other codecs on visits to a site, which
// it reads from folders or gathers by following links.
package bench

import (
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

// A visit is held in memory several times over, so it has limits.
const (
	maxPageSize  = 32 << 20
	maxVisitSize = 256 << 20
	// MaxPages is the most pages in one visit.
	MaxPages = 10000
)

// Visit is the responses that one client fetched, in order.
type Visit struct {
	Name    string
	Pages   []Page
	Skipped int // files or links that were left out

	// Site is the same pages as the site sent them, with their scripts and styles.
	Site replay.Site
	// Upstream is the site's address, and Flags those of dense proxy that its links call for. A folder has neither.
	Upstream string
	Flags    []string
	// AllAssets says that Site also has the scripts and styles that running scripts load.
	AllAssets bool

	size int
}

func newVisit(name string, origin *url.URL) *Visit {
	return &Visit{Name: name, Site: replay.Site{Origin: origin, Assets: map[string]*replay.Response{}}}
}

// Page is one response.
type Page struct {
	Name string // its file or URL
	Type string // its media type, without parameters
	Body []byte
}

var errPageTooLarge = fmt.Errorf("larger than %d MiB, the limit for a page", maxPageSize>>20)

// hold counts a response towards the visit's limit.
func (v *Visit) hold(r *replay.Response) error {
	if v.size += max(len(r.Plain), len(r.Wire)); v.size > maxVisitSize {
		return fmt.Errorf("a visit holds at most %d MiB", maxVisitSize>>20)
	}
	return nil
}

func (v *Visit) add(p Page, r *replay.Response) error {
	if len(v.Pages) == MaxPages {
		return fmt.Errorf("a visit holds at most %d pages", MaxPages)
	}
	if err := v.hold(r); err != nil {
		return err
	}
	v.Pages, v.Site.Pages = append(v.Pages, p), append(v.Site.Pages, r)
	return nil
}

// addSaved adds a page as an application would serve it: plain, and not to be reused unasked.
func (v *Visit) addSaved(p Page) error {
	dest := replay.Fetch
	switch {
	case strings.Contains(p.Type, "html"):
		dest = replay.Document
	case p.Type == "text/css":
		dest = replay.Style
	case strings.HasSuffix(p.Type, "script"):
		dest = replay.Script
	}
	return v.add(p, &replay.Response{
		URI: (&url.URL{Path: "/" + p.Name}).RequestURI(), Dest: dest, Wire: p.Body, Plain: p.Body,
		Header: http.Header{"Content-Type": {p.Type}, "Content-Length": {strconv.Itoa(len(p.Body))}, "Cache-Control": {"no-cache"}},
	})
}

// hasPage reports whether a visit holds any HTML, without which no browser climbs the ladder.
func (v *Visit) hasPage() bool {
	return slices.ContainsFunc(v.Pages, func(p Page) bool { return strings.Contains(p.Type, "html") })
}

// ReadDir reads the files in and below dir, in name order, as one visit. It
// leaves out what a server would not compress: hidden files, empty ones, and
// images, archives and the like. It stops after limit pages, if that is not 0.
func ReadDir(dir string, limit int) (*Visit, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder; put the pages of a visit in one and name that", dir)
	}
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	v := newVisit(filepath.Base(abs), &url.URL{Scheme: "http", Host: "localhost"})
	// The separator makes the walk enter dir even if it is a link.
	root := abs + string(filepath.Separator)
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		hidden := err == nil && path != root && strings.HasPrefix(entry.Name(), ".")
		switch {
		case err != nil:
			return err
		case limit > 0 && len(v.Pages) == limit:
			return fs.SkipAll
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden, entry.IsDir():
			return nil
		}
		return v.addFile(path, strings.TrimPrefix(path, root))
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if len(v.Pages) == 0 {
		return nil, fmt.Errorf("%s holds no pages (hidden, empty and compressed files do not count)", dir)
	}
	return v, nil
}

func (v *Visit) addFile(path, name string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		v.Skipped++ // a broken link, a link to a folder, or a pipe
		return nil
	}
	if err != nil {
		return err
	}
	declared := mime.TypeByExtension(filepath.Ext(name))
	if declared != "" && isCompressed(mediaType(declared, nil)) {
		v.Skipped++
		return nil
	}
	if info.Size() > maxPageSize {
		return fmt.Errorf("%s is %w", name, errPageTooLarge)
	}
	body, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	page := Page{Name: filepath.ToSlash(name), Type: mediaType(declared, body), Body: body}
	if len(body) == 0 || isCompressed(page.Type) {
		v.Skipped++
		return nil
	}
	return v.addSaved(page)
}

// mediaType returns the declared type without its parameters, or else sniffs one.
func mediaType(declared string, body []byte) string {
	if declared == "" {
		declared = http.DetectContentType(body)
	}
	name, _, _ := strings.Cut(declared, ";")
	return strings.ToLower(strings.TrimSpace(name))
}

func isCompressed(mediaType string) bool {
	kind, subtype, _ := strings.Cut(mediaType, "/")
	switch kind {
	case "image", "audio", "video", "font":
		return !strings.HasSuffix(subtype, "+xml")
	case "application":
		for _, format := range []string{"zip", "pdf", "zstd", "x-xz", "compressed", "brotli", "woff"} {
			if strings.Contains(subtype, format) {
				return true
			}
		}
	}
	return false
}
