package proxy

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/middleware"
)

var page = strings.Repeat("<p>a page that the upstream insists on compressing</p>\n", 200)

type compressor interface {
	io.WriteCloser
	Flush() error
}

var compressors = map[string]func(io.Writer) compressor{
	"gzip": func(w io.Writer) compressor { return gzip.NewWriter(w) },
	"br":   func(w io.Writer) compressor { return brotli.NewWriter(w) },
	"zstd": func(w io.Writer) compressor { z, _ := zstd.NewWriter(w); return z },
}

// compress applies a Content-Encoding. Unknown codings change nothing.
func compress(codings, text string) string {
	for coding := range strings.SplitSeq(strings.ToLower(codings), ", ") {
		if newCompressor := compressors[strings.TrimPrefix(coding, "x-")]; newCompressor != nil {
			var out bytes.Buffer
			w := newCompressor(&out)
			io.WriteString(w, text)
			w.Close()
			text = out.String()
		}
	}
	return text
}

// stubborn serves page compressed, whatever it is asked, with ranges and revalidation.
func stubborn(codings string, fields http.Header) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Content-Encoding", codings)
		w.Header().Set("ETag", `"v1"`)
		for name, values := range fields {
			w.Header()[name] = values
		}
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(compress(codings, page)))
	}
}

func TestBodiesThatTheClientCannotReadAreDecoded(t *testing.T) {
	for _, codings := range []string{"gzip", "GZIP", "x-gzip", "br", "zstd", "gzip, br"} {
		r := newRig(t, Config{}, "", stubborn(codings, nil))
		for _, fields := range [][]string{nil, {"Accept-Encoding", "identity"}, {"Range", "bytes=5-9"}} {
			resp, body := r.get("/", fields...)
			h := resp.Header
			if resp.StatusCode != http.StatusOK || body != page || h.Get("Content-Encoding")+h.Get("Accept-Ranges") != "" || h.Get("ETag") != `W/"v1"` {
				t.Errorf("%s, asked %q: %s, %d bytes, %v", codings, fields, resp.Status, len(body), h)
			}
		}
		if head := r.open("HEAD", "/"); head.Header.Get("Content-Encoding") != "" || head.ContentLength != -1 {
			t.Errorf("%s, HEAD: %v", codings, head.Header)
		}
		if resp, _ := r.get("/", "If-None-Match", `W/"v1"`); resp.StatusCode != http.StatusNotModified || resp.Header.Get("ETag") != `W/"v1"` {
			t.Errorf("%s, revalidation: %s, %v", codings, resp.Status, resp.Header)
		}
	}
}

func TestBodiesThatPassAsTheyAre(t *testing.T) {
	archive := http.Header{"Content-Type": {"application/gzip"}}
	for _, c := range []struct {
		codings string
		fields  http.Header
	}{
		{"gzip", http.Header{"Cache-Control": {"max-age=1, No-Transform"}}},
		{"gzip", archive},
		{"unknown", nil},
		{"gzip, gzip, gzip", nil},
	} {
		resp, body := newDenseRig(t, middleware.Options{}, stubborn(c.codings, c.fields)).get("/", "Accept-Encoding", "gzip")
		if body != compress(c.codings, page) || resp.Header.Get("Content-Encoding") != c.codings || resp.Header.Get("ETag") != `"v1"` {
			t.Errorf("%+v: %d bytes, %v", c, len(body), resp.Header)
		}
	}
	if _, body := newRig(t, Config{}, "", stubborn("gzip", archive)).get("/"); body != page {
		t.Error("a client that does not accept gzip was sent it")
	}
}

func expect(t *testing.T, r io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(r, got); string(got) != want {
		t.Fatalf("read %q, %v; want %q", got, err, want)
	}
}

func TestCompressedStreamsArriveAsFlushedAndKeepTrailers(t *testing.T) {
	for coding, newCompressor := range compressors {
		seen := make(chan struct{})
		resp := newRig(t, Config{}, "", func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Encoding", coding)
			w.Header().Set("Trailer", "Checked")
			stream := newCompressor(w)
			io.WriteString(stream, "first")
			_ = stream.Flush()
			w.(http.Flusher).Flush()
			select {
			case <-seen:
			case <-time.After(20 * time.Second):
				t.Errorf("%s: the flushed bytes were held back", coding)
			}
			io.WriteString(stream, "second")
			stream.Close()
			w.Header().Set("Checked", "yes")
		}).open("GET", "/")
		expect(t, resp.Body, "first")
		close(seen)
		if rest, err := io.ReadAll(resp.Body); string(rest) != "second" || err != nil || resp.Trailer.Get("Checked") != "yes" {
			t.Errorf("%s: %q, %v, trailer %v", coding, rest, err, resp.Trailer)
		}
	}
}

func TestDamagedBodyIsNeverAShortSuccess(t *testing.T) {
	for coding := range compressors {
		whole := compress(coding, page)
		for _, damaged := range []string{whole[:len(whole)-3], whole[:len(whole)/2], page} {
			r := newRig(t, Config{}, "", func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Encoding", coding)
				io.WriteString(w, damaged)
			})
			resp, err := r.front.Client().Get(r.front.URL)
			if err != nil {
				continue
			}
			if body, err := io.ReadAll(resp.Body); err == nil {
				t.Errorf("%s, %d bytes: read %d bytes without an error", coding, len(damaged), len(body))
			}
			resp.Body.Close()
		}
	}
}
