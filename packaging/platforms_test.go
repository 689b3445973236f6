package packaging

import (
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/release"
)

var (
	systems       = []string{"linux", "darwin", "windows"}
	architectures = []string{"amd64", "arm64"}
)

// listed is what go list says of a package.
type listed struct {
	ImportPath, Dir string
	GoFiles, SFiles []string
	ImportMap       map[string]string
	Standard        bool
}

// A real build for another platform spends a minute or more generating code for
// the standard library and the dependencies. This does in seconds the part that
// can fail: it chooses each platform's files, and checks their types.
// TestGoReleaser makes the real builds, with -all-platforms.
func TestCommandCompilesForSixPlatforms(t *testing.T) {
	if testing.Short() {
		t.Skip("other platforms are not checked with -short")
	}
	root := release.Today(t).Dir
	for _, system := range systems {
		for _, arch := range architectures {
			t.Run(system+"_"+arch, func(t *testing.T) {
				t.Setenv("GOOS", system)
				t.Setenv("GOARCH", arch)
				t.Setenv("CGO_ENABLED", "0")
				list := release.Run(t, root, "go", "list", "-deps", "-json=ImportPath,Dir,GoFiles,SFiles,ImportMap,Standard", "./cmd/dense")
				c := checker{files: token.NewFileSet(), arch: arch, done: map[string]*types.Package{"unsafe": types.Unsafe}}
				for packages := json.NewDecoder(strings.NewReader(list)); packages.More(); { // dependencies come first
					c.current = listed{}
					check(t, packages.Decode(&c.current))
					if c.current.ImportPath != "unsafe" {
						c.checkCurrent(t)
					}
				}
				if main := c.done[release.Module+"/cmd/dense"]; main == nil || main.Scope().Lookup("main") == nil {
					t.Error("the command has no main function")
				}
			})
		}
	}
}

type checker struct {
	files   *token.FileSet
	arch    string
	done    map[string]*types.Package
	current listed
}

func (c *checker) Import(path string) (*types.Package, error) {
	return c.done[cmp.Or(c.current.ImportMap[path], path)], nil
}

func (c *checker) checkCurrent(t *testing.T) {
	p := c.current
	var files []*ast.File
	for _, name := range p.GoFiles {
		file, err := parser.ParseFile(c.files, filepath.Join(p.Dir, name), nil, parser.SkipObjectResolution)
		check(t, err)
		files = append(files, file)
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && f.Body == nil && len(p.SFiles) == 0 && strings.HasPrefix(p.ImportPath, release.Module) {
				t.Errorf("%s: %s has neither a body nor assembly", c.files.Position(f.Pos()), f.Name)
			}
		}
	}
	config := types.Config{Importer: c, Sizes: types.SizesFor("gc", c.arch), IgnoreFuncBodies: p.Standard}
	checked, err := config.Check(p.ImportPath, c.files, files, nil)
	check(t, err)
	c.done[p.ImportPath] = checked
}
