package wasm

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/internal/testkit/need"
)

func request(method, path string, fields ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, path, nil)
	for i := 0; i < len(fields); i += 2 {
		r.Header.Set(fields[i], fields[i+1])
	}
	w := httptest.NewRecorder()
	Handler().ServeHTTP(w, r)
	return w
}

func TestDownloadFitsBudget(t *testing.T) {
	const budget, scriptBudget = 19_000, 1_000
	if size := request(http.MethodGet, Script, "Accept-Encoding", "br").Body.Len(); size > scriptBudget {
		t.Errorf("every visitor downloads %d bytes, want at most %d", size, scriptBudget)
	}
	total := 0
	for _, name := range download {
		w := request(http.MethodGet, Dir+name, "Accept-Encoding", "gzip, deflate, br, zstd")
		wire, err := httputil.DumpResponse(w.Result(), true)
		if err != nil {
			t.Fatal(err)
		}
		size := len(wire) + len("Date: \r\n"+http.TimeFormat)
		t.Logf("%s: %d bytes, of which the body is %d", name, size, w.Body.Len())
		total += size
	}
	if total > budget {
		t.Errorf("a browser downloads %d bytes, want at most %d", total, budget)
	}
}

func TestCodings(t *testing.T) {
	readers := map[string]func(io.Reader) (io.Reader, error){
		"":     func(r io.Reader) (io.Reader, error) { return r, nil },
		"br":   func(r io.Reader) (io.Reader, error) { return brotli.NewReader(r), nil },
		"gzip": func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	}
	for accept, coding := range map[string]string{"": "", "zstd, dense": "", "gzip, br": "br", "gzip, br;q=0": "gzip"} {
		w := request(http.MethodGet, "/shop"+Dir+decoderName, "Accept-Encoding", accept)
		if got := w.Header().Get("Content-Encoding"); got != coding || w.Header().Get("Content-Length") != strconv.Itoa(w.Body.Len()) {
			t.Fatalf("for %q: %v with %d bytes, want coding %q", accept, w.Header(), w.Body.Len(), coding)
		}
		r, err := readers[coding](w.Body)
		if err != nil {
			t.Fatal(err)
		}
		if body, err := io.ReadAll(r); err != nil || !bytes.Equal(body, decoder) {
			t.Errorf("for %q: the body is not the module (%v)", accept, err)
		}
	}
}

func TestStatuses(t *testing.T) {
	tag := request(http.MethodGet, Script).Header().Get("Etag")
	for _, c := range []struct {
		method, path, ifNoneMatch string
		status                    int
		body                      bool
	}{
		{http.MethodGet, Script, `"other"`, http.StatusOK, true},
		{http.MethodGet, Script, `"other", ` + tag, http.StatusNotModified, false},
		{http.MethodGet, Dir + workerName, tag, http.StatusOK, true},
		{http.MethodHead, Script, "", http.StatusOK, false},
		{http.MethodPost, Script, "", http.StatusMethodNotAllowed, true},
		{http.MethodGet, Dir, "", http.StatusNotFound, true},
		{http.MethodGet, Dir + "../handler.go", "", http.StatusNotFound, true},
	} {
		if w := request(c.method, c.path, "If-None-Match", c.ifNoneMatch); w.Code != c.status || (w.Body.Len() > 0) != c.body {
			t.Errorf("%+v: status %d with %d bytes", c, w.Code, w.Body.Len())
		}
	}
}

func TestWorkerNamesItsModule(t *testing.T) {
	sum := sha256.Sum256(blank)
	served := request(http.MethodGet, Dir+workerName).Body.Bytes()
	if !bytes.Contains(served, []byte(base64.StdEncoding.EncodeToString(sum[:]))) || bytes.Contains(served, []byte(hashPlaceholder)) {
		t.Error("the worker does not hold the module's hash")
	}
}

// TestSessionCode runs the tests of src that need no browser.
func TestSessionCode(t *testing.T) {
	runNode(t, "--test", "src/session.test.js")
}

func runNode(t *testing.T, args ...string) {
	t.Helper()
	// Listing the sources makes go test's cache notice changes to them.
	if _, err := os.ReadDir("src"); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command(need.Node(t, "esbuild"), args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestBundlesAreCurrent(t *testing.T) {
	dir := t.TempDir()
	runNode(t, "build.mjs", dir)
	for name, committed := range map[string][]byte{scriptName: script, pageName: page, workerName: worker} {
		if built, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !bytes.Equal(built, committed) {
			t.Errorf("assets/%s is not what src builds to; run node wasm/build.mjs (%v)", name, err)
		}
	}
}
