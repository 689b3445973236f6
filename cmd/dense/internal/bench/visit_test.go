package bench

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, body := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(body), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func pageNames(v *Visit) []string {
	var names []string
	for _, page := range v.Pages {
		names = append(names, page.Name)
	}
	return names
}

func TestReadDirTakesTextInNameOrder(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"b.json": "{}", "a.HTML": "<p>a", "c/d": "<!doctype html>", "logo.svg": "<svg/>", "utf16.html": "<\x00p\x00>\x00",
		".git/config": "x", ".DS_Store": "x", "empty.html": "", "photo.jpg": "x", "unnamed": "\x89PNG\r\n\x1a\n",
	})
	link := filepath.Join(t.TempDir(), "link")
	for name, target := range map[string]string{link: dir, dir + "/loop": dir, dir + "/broken": "nowhere", dir + "/z.html": "a.HTML"} {
		if err := os.Symlink(target, name); err != nil {
			t.Fatal(err)
		}
	}
	v, err := ReadDir(link, 0)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"a.HTML", "b.json", "c/d", "logo.svg", "utf16.html", "z.html"}
	if !slices.Equal(pageNames(v), want) || v.Skipped != 5 || v.Name != "link" {
		t.Fatalf("%s: got %q and %d skipped, want %q and 5", v.Name, pageNames(v), v.Skipped, want)
	}
	for i, want := range []string{"text/html", "application/json", "text/html"} {
		if v.Pages[i].Type != want {
			t.Errorf("%s has type %q, want %q", v.Pages[i].Name, v.Pages[i].Type, want)
		}
	}
	if v, err = ReadDir(dir, 2); err != nil || len(v.Pages) != 2 {
		t.Errorf("with a limit of 2: %+v, %v", v, err)
	}
}

func TestReadDirErrors(t *testing.T) {
	dir := writeFiles(t, map[string]string{"images/a.png": "x", "huge/a.html": "x"})
	if err := os.Truncate(dir+"/huge/a.html", maxPageSize+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"images":       "holds no pages",
		"images/a.png": "is not a folder",
		"huge":         "a.html is larger than 32 MiB",
	} {
		if _, err := ReadDir(filepath.Join(dir, path), 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}
