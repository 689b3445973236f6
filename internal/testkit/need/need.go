// Package need finds what tests require from outside Go. When something is
// missing the test is skipped with a message that names it, except under CI
// (the variable CI is set), where it fails.
package need

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Program returns the path of the first of the named programs that is
// installed. Give several names where systems differ, as in
// Program(t, "firefox-esr", "firefox").
func Program(tb testing.TB, name string, otherNames ...string) string {
	tb.Helper()
	for _, n := range append([]string{name}, otherNames...) {
		// scripts/install-tools puts what Debian lacks in .tools. Debian keeps
		// servers in /usr/sbin, which is on root's PATH only.
		for _, candidate := range []string{filepath.Join(Root(tb), ".tools", n), n, "/usr/sbin/" + n} {
			if path, err := exec.LookPath(candidate); err == nil {
				return path
			}
		}
	}
	missing(tb, name)
	return ""
}

// Node returns the path of node, once the named npm packages are installed too.
func Node(tb testing.TB, packages ...string) string {
	tb.Helper()
	node := Program(tb, "node")
	for _, name := range packages {
		if _, err := os.Stat(filepath.Join(Root(tb), "node_modules", name, "package.json")); err != nil {
			missing(tb, "the npm package "+name)
		}
	}
	return node
}

// GoTool builds one of the tools in scripts/go.mod and returns its path.
func GoTool(tb testing.TB, name string) string {
	tb.Helper()
	var stderr strings.Builder
	cmd := exec.Command("go", "tool", "-n", name)
	cmd.Dir, cmd.Stderr = filepath.Join(Root(tb), "scripts"), &stderr
	// The first run prints the path of a temporary file, and leaves a copy in the build cache.
	_ = cmd.Run() // the second reports any error
	again := exec.Command(cmd.Path, cmd.Args[1:]...)
	again.Dir, again.Stderr = cmd.Dir, &stderr
	path, err := again.Output()
	if err != nil {
		Missing(tb, "cannot build %s: %v\n%s", name, err, &stderr)
	}
	return strings.TrimSpace(string(path))
}

// Root returns the top folder of the checkout, also from within a nested module.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, ".golangci.yml")); err == nil {
			return dir
		}
	}
	tb.Fatal("the working directory is not in a checkout of dense")
	return ""
}

func missing(tb testing.TB, what string) {
	tb.Helper()
	Missing(tb, "%s is not installed; scripts/test installs it", what)
}

// Missing skips the test with a message or, under CI, fails it.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	stop := tb.Skipf
	if os.Getenv("CI") != "" {
		stop = tb.Fatalf
	}
	stop(format, args...)
}
