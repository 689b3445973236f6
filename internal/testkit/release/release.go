// Package release brings back earlier releases from git's history, for the tests
// that today's code still works with them.
package release

import (
	"archive/zip"
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/need"
)

// releases lists, by tag or commit, every release that must keep working.
var releases = []string{
	"a553da8",
}

// Module is the path of the main module.
const Module = "github.com/densehttp/dense"

// Version is the source of dense as of one commit, or as it is in the checkout.
type Version struct {
	Name string
	Dir  string // must not be written to
}

// Each runs a subtest for each release. It skips them under -short.
func Each(t *testing.T, test func(t *testing.T, old, today Version)) {
	t.Helper()
	if testing.Short() {
		t.Skip("earlier releases are not built with -short")
	}
	for _, name := range releases {
		t.Run(name, func(t *testing.T) { test(t, At(t, name), Today(t)) })
	}
}

// Today returns the checkout, with any changes that are not committed.
func Today(tb testing.TB) Version {
	tb.Helper()
	root := need.Root(tb)
	// go test reuses a result until a file changes that the test has looked at,
	// and cannot see what the compiler reads on the test's behalf.
	for _, name := range Files(tb) {
		_, _ = os.Stat(filepath.Join(root, name))
	}
	return Version{Name: "today", Dir: root}
}

// Files lists the files of the checkout that the next commit would hold.
func Files(tb testing.TB) []string {
	tb.Helper()
	list, err := git(tb, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
	if err != nil {
		need.Missing(tb, "this is not a git checkout: %v", err)
	}
	var names []string
	for name := range strings.SplitSeq(string(list), "\x00") {
		if info, err := os.Lstat(filepath.Join(need.Root(tb), name)); err == nil && info.Mode().IsRegular() {
			names = append(names, name)
		}
	}
	return names
}

// At returns the source at a tag or commit. It is kept in the user's cache
// folder, since Go's build cache knows packages by their place.
func At(tb testing.TB, revision string) Version {
	tb.Helper()
	commit, err := git(tb, "rev-parse", "--verify", "--quiet", revision+"^{commit}")
	if err != nil {
		need.Missing(tb, "the history lacks %s, as in a shallow clone; git fetch --unshallow --tags brings it", revision)
	}
	cache, err := os.UserCacheDir()
	check(tb, err)
	dir := filepath.Join(cache, "dense-releases", string(bytes.TrimSpace(commit)))
	once(tb, dir, func(temporary string) {
		archive, err := git(tb, "archive", "--format=zip", "-0", revision)
		check(tb, err)
		files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
		check(tb, err)
		check(tb, os.CopyFS(temporary, files))
	})
	return Version{Name: revision, Dir: dir}
}

// Command builds the dense command, or finds it built, and returns its path.
func (v Version) Command(tb testing.TB) string {
	tb.Helper()
	if v.Dir == need.Root(tb) {
		return command.Build(tb)
	}
	program := v.Dir + "-" + runtime.GOARCH + "-" + runtime.Version()
	once(tb, program, func(temporary string) {
		Run(tb, v.Dir, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", temporary, "./cmd/dense")
	})
	return program
}

// once has create make a file or folder unless it is there. Another process may
// be doing the same, so it appears whole or not at all.
func once(tb testing.TB, path string, create func(temporary string)) {
	tb.Helper()
	if _, err := os.Stat(path); err == nil {
		return
	}
	check(tb, os.MkdirAll(filepath.Dir(path), 0o755))
	work, err := os.MkdirTemp(filepath.Dir(path), "work")
	check(tb, err)
	defer os.RemoveAll(work)
	temporary := filepath.Join(work, "new")
	create(temporary)
	if err := os.Rename(temporary, path); !errors.Is(err, fs.ErrExist) {
		check(tb, err)
	}
}

// Run runs a program in dir, and returns its standard output. A failure ends the test.
func Run(tb testing.TB, dir, program string, args ...string) string {
	tb.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(tb.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%.4000s\n%s", cmd, err, out, &stderr)
	}
	return string(out)
}

func git(tb testing.TB, args ...string) ([]byte, error) {
	tb.Helper()
	cmd := exec.Command(need.Program(tb, "git"), args...)
	cmd.Dir = need.Root(tb)
	return cmd.Output()
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
