package static

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func release(t *testing.T, dir, content string, modified time.Time) {
	t.Helper()
	plant(t, dir, map[string]string{"a.txt": content})
	if err := os.Chtimes(filepath.Join(dir, "a.txt"), modified, modified); err != nil {
		t.Fatal(err)
	}
}

func TestFixedDatesDoNotHideARelease(t *testing.T) {
	for _, seconds := range []int64{0, 1, 315532800, 1_700_000_000} {
		dir, fixed := t.TempDir(), time.Unix(seconds, 0)
		request := serve(t, dir)
		release(t, dir, "one", fixed)
		old, _ := request("GET", "/a.txt")
		release(t, dir, "two", fixed)
		for _, condition := range [][]string{
			{"If-None-Match", old.Header.Get("ETag")},
			{"If-Modified-Since", old.Header.Get("Last-Modified")},
			{"If-Modified-Since", fixed.UTC().Format(http.TimeFormat)},
			{"If-Range", old.Header.Get("ETag"), "Range", "bytes=1-"},
		} {
			if resp, body := request("GET", "/a.txt", condition...); body != "two" {
				t.Errorf("dated %d, %q: %s, %q", seconds, condition, resp.Status, body)
			}
		}

		replica := t.TempDir()
		release(t, replica, "one", time.Now())
		if resp, _ := serve(t, replica)("GET", "/a.txt", "If-None-Match", old.Header.Get("ETag")); resp.StatusCode != http.StatusNotModified {
			t.Errorf("dated %d, the same content elsewhere: %s", seconds, resp.Status)
		}
	}
}

func TestOnlyTheExactDateRevalidates(t *testing.T) {
	dir := t.TempDir()
	plant(t, dir, map[string]string{"a.txt": "one"})
	request := serve(t, dir)
	first, _ := request("GET", "/a.txt")
	for since, want := range map[string]int{
		first.Header.Get("Last-Modified"):                       http.StatusNotModified,
		time.Now().Add(time.Hour).UTC().Format(http.TimeFormat): http.StatusOK,
	} {
		if resp, _ := request("GET", "/a.txt", "If-Modified-Since", since); resp.StatusCode != want {
			t.Errorf("since %s: %s", since, resp.Status)
		}
	}
}

func TestLastModified(t *testing.T) {
	fixed, deployed := time.Unix(1, 0), time.Now().Add(-time.Hour)
	for name, c := range map[string]struct{ modified, changed, want time.Time }{
		"written in place": {deployed, deployed.Add(time.Millisecond), deployed},
		"dated by a build": {fixed, deployed, deployed},
		"in an image":      {fixed, fixed, time.Time{}},
	} {
		if got := (version{modified: c.modified, changed: c.changed}).lastModified(); !got.Equal(c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}
