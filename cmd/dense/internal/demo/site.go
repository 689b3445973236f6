// Package demo is the site that "dense demo" serves: the Go standard library's
// documentation, with a panel that shows what each page cost.
package demo

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"io/fs"
	"log/slog"
	"net/http"
	"path"
	"slices"

	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"

	"github.com/densehttp/dense/cmd/dense/internal/stddoc"
	"github.com/densehttp/dense/wasm"
)

//go:embed assets templates
var files embed.FS

// tour lists well-known packages, in the order in which "Next" visits them.
var tour = []string{
	"strings", "bytes", "bufio", "io", "os", "fmt", "strconv", "errors", "slices", "maps", "sort",
	"time", "context", "sync", "regexp", "encoding/json", "net/url", "net/http", "compress/gzip",
}

type site struct {
	library *stddoc.Library
	order   []*stddoc.Package // the tour, then all the others
	pages   map[string]*template.Template
	log     *slog.Logger
}

// page is what the templates show.
type page struct {
	Title   string
	Script  string
	Library *stddoc.Library
	Next    *stddoc.Package

	Tour    []*stddoc.Package
	Package *stddoc.Package
	Docs    *stddoc.Docs
	File    string
	Lines   []template.HTML
}

// New returns the site, uncompressed. Its pages carry the script tag.
func New(library *stddoc.Library, log *slog.Logger) (http.Handler, error) {
	s := &site{library: library, order: slices.Clone(library.Packages), pages: map[string]*template.Template{}, log: log}
	slices.SortStableFunc(s.order, func(a, b *stddoc.Package) int { return tourRank(a) - tourRank(b) })
	helpers := template.FuncMap{"lineNumber": func(index int) int { return index + 1 }}
	for _, name := range []string{"index", "package", "source", "missing"} {
		parsed, err := template.New("layout.html").Funcs(helpers).ParseFS(files, "templates/layout.html", "templates/"+name+".html")
		if err != nil {
			return nil, err
		}
		s.pages[name] = parsed
	}

	pages := chi.NewRouter()
	pages.Get("/", s.serveIndex)
	pages.Get("/pkg/*", s.servePackage)
	pages.Get("/src/*", s.serveSource)
	pages.NotFound(s.serveMissing)
	sizes, err := newSizer(pages)
	if err != nil {
		return nil, err
	}

	router := chi.NewRouter()
	router.Use(chimiddleware.GetHead)
	router.Get("/assets/{name}", serveAsset)
	router.Get("/sizes", sizes.ServeHTTP)
	router.Get("/*", pages.ServeHTTP)
	return router, nil
}

func tourRank(pkg *stddoc.Package) int {
	if rank := slices.Index(tour, pkg.Path); rank >= 0 {
		return rank
	}
	return len(tour)
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	// Kept by the browser, and so out of the session: the panel measures pages.
	w.Header().Set("Cache-Control", "max-age=3600")
	http.ServeFileFS(w, r, files, "assets/"+chi.URLParam(r, "name"))
}

func (s *site) serveIndex(w http.ResponseWriter, _ *http.Request) {
	s.show(w, http.StatusOK, "index", page{Title: "Standard library", Tour: s.order[:min(len(tour), len(s.order))]})
}

func (s *site) serveMissing(w http.ResponseWriter, _ *http.Request) {
	s.show(w, http.StatusNotFound, "missing", page{Title: "Not found"})
}

func (s *site) servePackage(w http.ResponseWriter, r *http.Request) {
	pkg := s.library.Package(path.Clean(chi.URLParam(r, "*")))
	if pkg == nil {
		s.serveMissing(w, r)
		return
	}
	docs, err := pkg.Docs()
	if err != nil {
		s.fail(w, err)
		return
	}
	s.show(w, http.StatusOK, "package", page{Title: pkg.Path, Package: pkg, Docs: docs})
}

func (s *site) serveSource(w http.ResponseWriter, r *http.Request) {
	name := chi.URLParam(r, "*")
	pkg, file := s.library.Package(path.Dir(name)), path.Base(name)
	if pkg == nil {
		s.serveMissing(w, r)
		return
	}
	switch lines, err := pkg.Source(file); {
	case errors.Is(err, fs.ErrNotExist):
		s.serveMissing(w, r)
	case err != nil:
		s.fail(w, err)
	default:
		s.show(w, http.StatusOK, "source", page{Title: name, Package: pkg, File: file, Lines: lines})
	}
}

// show renders a page. The result depends on the URL alone, which the sizer relies on.
func (s *site) show(w http.ResponseWriter, status int, name string, p page) {
	p.Script, p.Library = wasm.Script, s.library
	p.Next = s.order[(slices.Index(s.order, p.Package)+1)%len(s.order)]
	var body bytes.Buffer
	if err := s.pages[name].Execute(&body, p); err != nil {
		s.fail(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // fails only if the client has gone
}

func (s *site) fail(w http.ResponseWriter, err error) {
	s.log.Error("cannot render page", "error", err)
	http.Error(w, "500 internal server error", http.StatusInternalServerError)
}
