package compat

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/need"
	"github.com/densehttp/dense/internal/testkit/release"
)

func TestExportedAPIRemains(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		apidiff, api := need.GoTool(t, "apidiff"), filepath.Join(t.TempDir(), "api")
		release.Run(t, old.Dir, apidiff, "-m", "-w", api, release.Module)
		if changes := release.Run(t, today.Dir, apidiff, "-m", "-incompatible", api, release.Module); changes != "" {
			t.Errorf("incompatible changes:\n%s", changes)
		}
	})
}

// The release's example programs, with their tests, and the Example functions
// of its packages become a user's module that has upgraded to today's dense.
func TestExamplesStillRun(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		user := userModule(t, old, today)
		check(t, os.CopyFS(filepath.Join(user, "examples"), os.DirFS(filepath.Join(old.Dir, "examples"))))
		check(t, fs.WalkDir(os.DirFS(old.Dir), ".", func(name string, _ fs.DirEntry, err error) error {
			if err == nil && path.Base(name) == "example_test.go" && !strings.Contains(name, "internal/") {
				write(t, filepath.Join(user, name), read(t, filepath.Join(old.Dir, name)))
			}
			return err
		}))
		out := release.Run(t, user, "go", "test", "-vet=off", "-v", "./...")
		for _, ran := range []string{"--- PASS: Test", "--- PASS: Example"} {
			if !strings.Contains(out, ran) {
				t.Errorf("no %q in:\n%s", ran, out)
			}
		}
	})
}

// userModule returns the folder of an empty module that requires what the
// version began required, and now uses dense in the version uses.
func userModule(t *testing.T, began, uses release.Version) string {
	t.Helper()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "go.mod"), read(t, filepath.Join(began.Dir, "go.mod")))
	write(t, filepath.Join(dir, "go.sum"), read(t, filepath.Join(began.Dir, "go.sum"))+read(t, filepath.Join(uses.Dir, "go.sum")))
	release.Run(t, dir, "go", "mod", "edit", "-module=example.com/user", "-require="+release.Module+"@v0.0.0", "-replace="+release.Module+"="+uses.Dir)
	release.Run(t, dir, "go", "list", "-mod=mod", "-deps", release.Module+"/...") // raises go.mod to what dense now requires
	return dir
}
