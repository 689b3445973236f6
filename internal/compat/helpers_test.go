package compat

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/densehttp/dense/internal/testkit/sitegen"
)

func page(n int) string { return string(sitegen.EndlessPage(n, 6000)) }

// application starts the site behind the proxies and returns its URL. It has
// pages at /page/N, and one at /broken that breaks off.
func application(t *testing.T) string {
	mux := http.NewServeMux()
	mux.HandleFunc("/page/{n}", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.PathValue("n"))
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", "private, no-cache")
		io.WriteString(w, page(n))
	})
	mux.HandleFunc("/broken", func(w http.ResponseWriter, _ *http.Request) {
		io.WriteString(w, page(0))
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

// visit returns the URLs of a site's first n pages, and their text end to end.
func visit(site string, n int) (urls []string, text string) {
	for i := range n {
		urls, text = append(urls, fmt.Sprintf("%s/page/%d", site, i)), text+page(i)
	}
	return urls, text
}

// names is a set of things that a version offers.
type names map[string]bool

// remain fails the test unless today has all of old, of which there must be some.
func remain(t *testing.T, old, today names) {
	t.Helper()
	if len(old) == 0 {
		t.Fatal("found nothing in the release to look for")
	}
	t.Logf("looking for %d", len(old))
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if !today[name] {
			t.Errorf("gone: %s", name)
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return string(content)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(content), 0o644))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
