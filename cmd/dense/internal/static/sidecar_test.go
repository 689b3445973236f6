package static

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/decompress/compresstest"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

func TestCompressedFilesAreUsedUnlessStale(t *testing.T) {
	text := strings.Repeat("<p>the present release</p>\n", 100)
	for _, sidecar := range sidecars {
		encode := func(text string) string { return string(compresstest.Encode(sidecar.coding, []byte(text))) }
		dir := t.TempDir()
		plant(t, dir, map[string]string{
			"fresh.js": text, "fresh.js" + sidecar.suffix: encode(text),
			"stale.js": text + "new", "stale.js" + sidecar.suffix: encode(text + "old"),
			"damaged.js": text + "!", "damaged.js" + sidecar.suffix: encode(text + "!")[:20],
			"index.html": text, "index.html" + sidecar.suffix: encode(text),
		})
		dense, err := middleware.New(middleware.Options{InjectScript: true})
		if err != nil {
			t.Fatal(err)
		}
		get := func(path, destination string) (wire, plain string) {
			req, got := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
			req.Header.Set("Accept-Encoding", string(sidecar.coding))
			req.Header.Set("Sec-Fetch-Dest", destination)
			dense.Handler(newHandler(t, dir)).ServeHTTP(got, req)
			decoded, _, err := decompress.Bytes(negotiate.Coding(got.Header().Get("Content-Encoding")), got.Body.Bytes(), 1<<20)
			if err != nil {
				t.Errorf("%s%s: %v", path, sidecar.suffix, err)
			}
			return got.Body.String(), string(decoded)
		}
		if wire, _ := get("/fresh.js", "script"); wire != encode(text) {
			t.Errorf("%s was not used", sidecar.suffix)
		}
		for path, want := range map[string]string{"/stale.js": text + "new", "/damaged.js": text + "!"} {
			if _, plain := get(path, "script"); plain != want {
				t.Errorf("%s%s was used", path, sidecar.suffix)
			}
		}
		if _, plain := get("/", "document"); !strings.Contains(plain, "<script") {
			t.Errorf("%s cost the page its tag", sidecar.suffix)
		}
	}
}

func TestOnlyHashedAssetsGetALongLife(t *testing.T) {
	for name, want := range map[string]string{"app.3f2a9c1b.js": "max-age=31536000", "app.js": "", "post-3f2a9c1b.html": ""} {
		dir := t.TempDir()
		plant(t, dir, map[string]string{name: "text"})
		if resp, _ := serve(t, dir)("GET", "/"+name); resp.Header.Get("Cache-Control") != want {
			t.Errorf("%s: %q", name, resp.Header.Get("Cache-Control"))
		}
	}
}
