// Package stddoc renders the local Go standard library's documentation and
// source as fragments of HTML, for the demo site.
package stddoc

import (
	"context"
	"errors"
	"fmt"
	"go/build"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// Library is the standard library of one Go installation.
type Library struct {
	// Version is the release, such as "go1.26.0", or empty if it is unknown.
	Version string
	// Packages is sorted by import path.
	Packages []*Package
	byPath   map[string]*Package
}

// Package is a package that programs can import.
type Package struct {
	Path     string
	Synopsis string
	Files    []string // Go files for this platform, tests aside
	Imports  []string // those that the Library has

	library   *Library
	dir       string
	testFiles []string
	docs      func() (*Docs, error)
}

// URL returns the path of the package's page.
func (p *Package) URL() string { return packageURL(p.Path) }

func packageURL(importPath string) string { return "/pkg/" + importPath }

// localRoot returns the directory of the local Go installation, or "".
func localRoot(ctx context.Context) string {
	if out, err := exec.CommandContext(ctx, "go", "env", "GOROOT").Output(); err == nil {
		return strings.TrimSpace(string(out))
	}
	return build.Default.GOROOT // $GOROOT, or where this program was built
}

// Open lists the packages of the Go installation in goroot, or, if that is
// empty, of the local one.
func Open(ctx context.Context, goroot string) (*Library, error) {
	if goroot == "" {
		if goroot = localRoot(ctx); goroot == "" {
			return nil, errors.New("found no go command")
		}
	}
	src, err := filepath.EvalSymlinks(filepath.Join(goroot, "src")) // a link, in Debian
	if err != nil {
		return nil, fmt.Errorf("no Go sources in %s: %w", goroot, err)
	}
	lib := &Library{byPath: map[string]*Package{}}
	if version, err := os.ReadFile(filepath.Join(goroot, "VERSION")); err == nil {
		lib.Version, _, _ = strings.Cut(string(version), "\n")
	}
	err = fs.WalkDir(os.DirFS(src), ".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == "." {
			return err
		}
		if private(dir) {
			return fs.SkipDir
		}
		lib.add(dir, filepath.Join(src, dir))
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", src, err)
	}
	if len(lib.Packages) == 0 {
		return nil, fmt.Errorf("no Go packages in %s", src)
	}
	for _, pkg := range lib.Packages {
		pkg.Imports = slices.DeleteFunc(pkg.Imports, func(p string) bool { return lib.byPath[p] == nil })
	}
	return lib, nil
}

func private(dir string) bool {
	name := path.Base(dir)
	return dir == "cmd" || name == "internal" || name == "vendor" || name == "testdata" || name[0] == '_' || name[0] == '.'
}

func (l *Library) add(importPath, dir string) {
	found, err := build.ImportDir(dir, 0)
	files := slices.Concat(found.GoFiles, found.CgoFiles)
	if err != nil || found.IsCommand() || len(files) == 0 {
		return // only holds other packages, or is for another platform
	}
	pkg := &Package{
		Path:      importPath,
		Synopsis:  found.Doc,
		Files:     files,
		Imports:   found.Imports,
		library:   l,
		dir:       dir,
		testFiles: found.XTestGoFiles,
	}
	pkg.docs = sync.OnceValues(pkg.render)
	l.Packages = append(l.Packages, pkg)
	l.byPath[importPath] = pkg
}

// Package returns the package with an import path, or nil.
func (l *Library) Package(importPath string) *Package { return l.byPath[importPath] }
