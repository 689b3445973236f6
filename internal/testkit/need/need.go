// Package need finds what tests require from outside Go. When something is
// missing the test is skipped with a message that names it, except under CI
// (the variable CI is set), where it fails.
package need

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of the first of the named programs that is
// installed. Give several names where systems differ, as in
// Program(t, "firefox-esr", "firefox").
func Program(tb testing.TB, name string, otherNames ...string) string {
	tb.Helper()
	for _, n := range append([]string{name}, otherNames...) {
		// Debian keeps servers in /usr/sbin, which is on root's PATH only.
		for _, candidate := range []string{n, "/usr/sbin/" + n} {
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

// Root returns the folder that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatal("no go.mod above the working directory")
	return ""
}

func missing(tb testing.TB, what string) {
	tb.Helper()
	stop := tb.Skipf
	if os.Getenv("CI") != "" {
		stop = tb.Fatalf
	}
	stop("%s is not installed; scripts/test installs it", what)
}
