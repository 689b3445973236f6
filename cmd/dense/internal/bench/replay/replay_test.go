package replay

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestTheThresholdIsTheLoaders(t *testing.T) {
	source, err := os.ReadFile("../../../../../wasm/src/loader.js")
	if err != nil {
		t.Fatal(err)
	}
	found := regexp.MustCompile(`const THRESHOLD = ([\d_]+);`).FindSubmatch(source)
	if found == nil || strings.ReplaceAll(string(found[1]), "_", "") != strconv.Itoa(threshold) {
		t.Errorf("the loader has %q, and the simulated browser %d", found, threshold)
	}
}

func TestAssetsCostAgainOnlyWhereABrowserWouldFetchThemAgain(t *testing.T) {
	now := time.Now().UTC()
	date := func(d time.Duration) []string { return []string{now.Add(d).Format(http.TimeFormat)} }
	for _, c := range []struct {
		header http.Header
		want   string
	}{
		{http.Header{"Cache-Control": {"public, max-age=99999999999"}}, "[5 0 0]"},
		{http.Header{"Cache-Control": {"max-age=15"}}, "[5 0 5]"},
		{http.Header{"Cache-Control": {"no-cache"}, "Etag": {`"a"`}}, "[5 0 0]"},
		{http.Header{"Cache-Control": {"no-store"}, "Etag": {`"a"`}}, "[5 5 5]"},
		{http.Header{"Date": date(0), "Expires": date(time.Hour)}, "[5 0 0]"},
		{http.Header{"Date": date(0), "Expires": {"0"}}, "[5 5 5]"},
		{http.Header{}, "[5 5 5]"},
	} {
		page := &Response{Needs: []string{"/a.js", "/missing.js", "/a.js"}}
		site := &Site{Pages: []*Response{page, page, page}, Assets: map[string]*Response{"/a.js": {URI: "/a.js", Header: c.header, Needs: page.Needs}}}
		var got []int
		for _, step := range site.direct(func(*Response) int { return 5 }) {
			got = append(got, step.Assets)
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%v: got %v, want %s", c.header, got, c.want)
		}
	}
}
