package caddy

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/release"
)

// Users' builds ignore the replace line in go.mod, and get the version of dense
// that it requires. That must exist, and have all that this module uses.
func TestBuildsWithTheVersionItRequires(t *testing.T) {
	if testing.Short() {
		t.Skip("other versions are not built with -short")
	}
	version := strings.TrimSpace(release.Run(t, "", "go", "list", "-m", "-f", "{{.Version}}", release.Module))
	revision := version
	if strings.Count(version, "-") == 2 { // a pseudo-version, which ends in a commit
		revision = version[strings.LastIndex(version, "-")+1:]
	}
	required := release.At(t, revision)

	dir := t.TempDir()
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(name)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	modfile := "-modfile=" + filepath.Join(dir, "go.mod")
	release.Run(t, "", "go", "mod", "edit", modfile, "-replace="+release.Module+"="+required.Dir)
	defer func() {
		if t.Failed() {
			t.Log("scripts/pin-caddy requires the latest commit")
		}
	}()
	release.Run(t, "", "go", "build", modfile, "-mod=mod", ".")
}
