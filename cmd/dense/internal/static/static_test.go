package static

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// plant creates files under dir. Content that starts with "-> " makes a link.
func plant(t testing.TB, dir string, files map[string]string) {
	t.Helper()
	for name, content := range files {
		file := filepath.Join(dir, name)
		err := os.MkdirAll(filepath.Dir(file), 0o755)
		if target, isLink := strings.CutPrefix(content, "-> "); err == nil && isLink {
			err = os.Symlink(target, file)
		} else if err == nil {
			err = os.WriteFile(file, []byte(content), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func newHandler(t testing.TB, dir string) http.Handler {
	t.Helper()
	handler, err := New(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return handler
}

// serve returns a function that sends a request's path as it is, and follows no redirect.
func serve(t *testing.T, dir string) func(method, path string, fields ...string) (*http.Response, string) {
	srv := httptest.NewServer(newHandler(t, dir))
	t.Cleanup(srv.Close)
	return func(method, path string, fields ...string) (*http.Response, string) {
		t.Helper()
		req, err := http.NewRequest(method, srv.URL+path, nil)
		if err != nil {
			t.Fatal(err)
		}
		for field := range slices.Chunk(fields, 2) {
			req.Header.Set(field[0], field[1])
		}
		resp, err := srv.Client().Transport.RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		if err != nil {
			t.Fatal(err)
		}
		return resp, string(body)
	}
}

// mixedSite returns a directory in which all that must not be served says SECRET.
// It lies under a hidden directory, which must not matter.
func mixedSite(t testing.TB) string {
	top := filepath.Join(t.TempDir(), ".sites")
	plant(t, top, map[string]string{
		"outside.txt":           "SECRET",
		"www-private/a.txt":     "SECRET",
		"www/.env":              "SECRET",
		"www/.git/config":       "SECRET",
		"www/docs/.draft.html":  "SECRET",
		"www/page.txt":          "public",
		"www/docs/index.html":   "public",
		"www/a b#<c>:ü.txt":     "public",
		"www/alias.txt":         "-> page.txt",
		"www/absolute.txt":      "-> " + filepath.Join(top, "www/page.txt"),
		"www/latest":            "-> docs",
		"www/.hidden-alias":     "-> page.txt",
		"www/to-outside":        "-> ../outside.txt",
		"www/to-absolute":       "-> " + filepath.Join(top, "outside.txt"),
		"www/to-sibling":        "-> ../www-private",
		"www/to-parent":         "-> ..",
		"www/to-env":            "-> .env",
		"www/to-git":            "-> .git",
		"www/to-link":           "-> to-env",
		"www/loop":              "-> loop",
		"www/broken":            "-> nowhere",
		"www/tricky/index.html": "-> ../.env",
	})
	return filepath.Join(top, "www")
}

func TestServesPublicFiles(t *testing.T) {
	request := serve(t, mixedSite(t))
	for _, path := range []string{"/page.txt", "/page.txt?x=1", "/docs/", "/docs/index.html", "/alias.txt", "/absolute.txt", "/latest/", "/a%20b%23%3Cc%3E:%C3%BC.txt"} {
		if resp, body := request("GET", path); resp.StatusCode != http.StatusOK || body != "public" {
			t.Errorf("%s: %s, %q", path, resp.Status, body)
		}
	}
}

func TestHidesAllElse(t *testing.T) {
	request := serve(t, mixedSite(t))
	for _, path := range []string{
		"/.env", "/%2eenv", "/.git", "/.git/", "/.git/config", "/docs/.draft.html", "/docs%2f.draft.html", "/docs/../.env", "/.hidden-alias",
		"/../outside.txt", "/%2e%2e/outside.txt", "/..%2foutside.txt", "/..%5coutside.txt", "//../outside.txt", "/../www-private/a.txt",
		"/to-outside", "/to-absolute", "/to-sibling/a.txt", "/to-sibling/", "/to-parent/outside.txt", "/to-env", "/to-git/config", "/to-git/", "/to-link",
		"/tricky/index.html", "/loop", "/broken", "/page.txt/", "/page.txt/x", "/page.txt%00", "/" + strings.Repeat("long", 200),
	} {
		if resp, body := request("GET", path); resp.StatusCode != http.StatusNotFound {
			t.Errorf("%s: %s, %q", path, resp.Status, body)
		}
	}
}

func FuzzPath(f *testing.F) {
	handler := newHandler(f, mixedSite(f))
	for _, path := range []string{"/tricky/", "/to-git/config", "/latest/../.env", "/to-parent/www/page.txt"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		req, got := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		req.URL.Path = path
		handler.ServeHTTP(got, req)
		if got.Code >= http.StatusInternalServerError || strings.Contains(got.Body.String(), "SECRET") {
			t.Errorf("%q: %d, %q", path, got.Code, got.Body)
		}
	})
}

func TestListingShowsOnlyWhatIsServed(t *testing.T) {
	dir := mixedSite(t)
	if socket, err := net.Listen("unix", filepath.Join(dir, "s")); err == nil { // the path may be too long for one
		defer socket.Close()
	}
	_, body := serve(t, dir)("GET", "/")
	var links []string
	for _, match := range regexp.MustCompile(`href="\./(.*?)"`).FindAllStringSubmatch(body, -1) {
		links = append(links, match[1])
	}
	want := []string{"a%20b%23%3Cc%3E:%C3%BC.txt", "absolute.txt", "alias.txt", "docs/", "latest/", "page.txt", "tricky/"}
	if !slices.Equal(links, want) || strings.Contains(body, "<c>") {
		t.Errorf("links %q in\n%s", links, body)
	}
}

func TestDirectoryGainsItsSlash(t *testing.T) {
	resp, _ := serve(t, mixedSite(t))("GET", "/docs?q=1")
	if got := resp.Header.Get("Location"); resp.StatusCode != http.StatusMovedPermanently || got != "./docs/?q=1" {
		t.Errorf("%s to %q", resp.Status, got)
	}
}

func TestMethodsRangesAndRevalidation(t *testing.T) {
	request := serve(t, mixedSite(t))
	head, _ := request("HEAD", "/page.txt")
	if head.ContentLength != int64(len("public")) {
		t.Errorf("HEAD: %s, length %d", head.Status, head.ContentLength)
	}
	if resp, _ := request("GET", "/page.txt", "If-None-Match", head.Header.Get("ETag")); resp.StatusCode != http.StatusNotModified {
		t.Errorf("revalidation: %s", resp.Status)
	}
	if _, body := request("GET", "/page.txt", "Range", "bytes=1-2"); body != "ub" {
		t.Errorf("range: %q", body)
	}
	if resp, _ := request("POST", "/page.txt"); resp.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("POST: %s", resp.Status)
	}
}

func TestFollowsADeploymentsLink(t *testing.T) {
	top := t.TempDir()
	plant(t, top, map[string]string{"v1/index.html": "one", "v2/index.html": "two", "current": "-> v1", "next": "-> v2"})
	request := serve(t, filepath.Join(top, "current"))
	_, before := request("GET", "/")
	if err := os.Rename(filepath.Join(top, "next"), filepath.Join(top, "current")); err != nil {
		t.Fatal(err)
	}
	if _, after := request("GET", "/"); before != "one" || after != "two" {
		t.Errorf("got %q and then %q", before, after)
	}
}

func TestCharsetIsClaimedOnlyWhenTrue(t *testing.T) {
	ascii := strings.Repeat("x", headSize-1)
	for _, c := range []struct{ name, content, want string }{
		{"plain.html", "<p>café", "text/html; charset=utf-8"},
		{"UPPER.HTML", `<META CHARSET="UTF-8">é`, "text/html; charset=utf-8"},
		{"cut.html", ascii + "é", "text/html; charset=utf-8"},
		{"latin1.html", "<p>caf\xe9!", "text/html"},
		{"declared.html", `<meta charset="koi8-r">` + ascii + "\xf0", "text/html"},
		{"utf16.html", "\xff\xfe<\x00p\x00>\x00", "text/html"},
		{"declared.css", `@charset "iso-8859-1";`, "text/css"},
		{"empty.css", "", "text/css; charset=utf-8"},
		{"no-extension", "<!doctype html><p>", "text/html; charset=utf-8"},
		{"image.png", "\x89PNG", "image/png"},
	} {
		dir := t.TempDir()
		plant(t, dir, map[string]string{c.name: c.content})
		resp, body := serve(t, dir)("GET", "/"+c.name)
		if got := resp.Header.Get("Content-Type"); got != c.want || body != c.content {
			t.Errorf("%s: %q with %d bytes; want %q with %d", c.name, got, len(body), c.want, len(c.content))
		}
	}
}
