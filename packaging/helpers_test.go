package packaging

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/testkit/need"
	"github.com/densehttp/dense/internal/testkit/release"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/negotiate"
)

const tag = "v0.99.0"

// publish commits the checkout's files to a new repository, tags them, and
// returns its folder. It also sets up the builds that follow.
func publish(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("nothing is packaged with -short")
	}
	root, repository := need.Root(t), t.TempDir()
	for _, name := range release.Files(t) {
		info, err := os.Stat(filepath.Join(root, name))
		check(t, err)
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(repository, name)), 0o755))
		check(t, os.WriteFile(filepath.Join(repository, name), []byte(read(t, root, name)), info.Mode()))
	}
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_ALLOW_PROTOCOL", "file")
	for _, args := range [][]string{
		{"init", "-q"},
		{"add", "-f", "."},
		{"-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-qm", "Test"},
		{"tag", tag},
		{"remote", "add", "origin", "https://" + release.Module}, // GoReleaser asks for its name
	} {
		release.Run(t, repository, "git", args...)
	}

	// These builds compile the standard library anew, which is quicker without
	// optimisation. With the same flags throughout, the tests share that work.
	t.Setenv("GOFLAGS", `-trimpath -modcacherw "-gcflags=all=-N -l -dwarf=false"`)
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOGC", "400")
	t.Setenv("GOWORK", "off")
	return repository
}

func page(path string) string {
	return "<title>" + path + "</title>" + string(sitegen.EndlessPage(1, 4000))
}

// application starts a site and returns its URL.
func application(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		io.WriteString(w, page(r.URL.Path))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// visit checks that the application's pages come through a proxy as one session.
func visit(t *testing.T, proxy string) {
	t.Helper()
	hc := &http.Client{Transport: new(client.Transport)}
	for i, path := range []string{"/one", "/two", "/three"} {
		resp, err := hc.Get(proxy + path)
		check(t, err)
		body, err := io.ReadAll(resp.Body)
		check(t, err)
		resp.Body.Close()
		if stats := client.StatsOf(resp); string(body) != page(path) || stats.Coding != negotiate.Dense || stats.Resumed != (i > 0) {
			t.Errorf("%s came as %+v: %.100q", path, stats, body)
		}
	}
}

func wantVersion(t *testing.T, program, version string) {
	t.Helper()
	if got := release.Run(t, "", program, "--version"); !strings.Contains(got, version) {
		t.Errorf("dense --version prints %q, without %s", got, version)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(content)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
