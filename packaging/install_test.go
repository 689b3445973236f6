package packaging

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/release"
)

// The go command fetches dense as it would from GitHub, but git is told to look
// in a local repository. That takes it through a module zip, with its rules for names.
func TestGoInstallAndGoGet(t *testing.T) {
	repository := publish(t)
	t.Setenv("GIT_CONFIG_COUNT", "1")
	t.Setenv("GIT_CONFIG_KEY_0", "url.file://"+repository+".insteadOf")
	t.Setenv("GIT_CONFIG_VALUE_0", "https://"+release.Module)
	t.Setenv("GOPRIVATE", release.Module)
	// The made-up version stays out of the real module cache, which supplies the dependencies.
	goEnv := func(name string) string { return strings.TrimSpace(release.Run(t, "", "go", "env", name)) }
	t.Setenv("GOPROXY", "file://"+goEnv("GOMODCACHE")+"/cache/download,"+goEnv("GOPROXY"))
	t.Setenv("GOSUMDB", "off")
	t.Setenv("GOMODCACHE", t.TempDir())

	t.Run("install", func(t *testing.T) {
		bin := t.TempDir()
		t.Setenv("GOBIN", bin)
		release.Run(t, bin, "go", "install", release.Module+"/cmd/dense@"+tag)
		program := filepath.Join(bin, "dense")
		wantVersion(t, program, tag)
		visit(t, command.Start(t, program, "proxy", application(t)).URL)
	})

	t.Run("get", func(t *testing.T) {
		user := t.TempDir()
		check(t, os.CopyFS(user, os.DirFS("testdata/visit")))
		release.Run(t, user, "go", "mod", "init", "example.com/user")
		release.Run(t, user, "go", "get", release.Module+"/middleware@"+tag, release.Module+"/client@"+tag)
		if got, want := release.Run(t, user, "go", "run", "."), "dense false\ndense true\n"; got != want {
			t.Errorf("the program printed %q, want %q", got, want)
		}
	})

	t.Run("build of an untagged commit", func(t *testing.T) {
		release.Run(t, repository, "git", "tag", "-d", tag)
		program := filepath.Join(t.TempDir(), "dense")
		release.Run(t, repository, "go", "build", "-o", program, "./cmd/dense")
		wantVersion(t, program, release.Run(t, repository, "git", "rev-parse", "HEAD")[:12])
	})
}
