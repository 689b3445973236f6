package proxy

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const browserCodings = "gzip, deflate, br, zstd"

// newDenseRig has the middleware in front, and a proxy that takes no slow test for a stream.
func newDenseRig(t *testing.T, options middleware.Options, handler http.HandlerFunc) rig {
	t.Helper()
	dense, err := middleware.New(options)
	if err != nil {
		t.Fatal(err)
	}
	return newRigBehind(t, func(p *Proxy) http.Handler {
		p.waits = waits{time.Minute, time.Minute, time.Minute}
		return dense.Handler(p)
	}, Config{}, "", handler)
}

func program(lines int) string {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 2))
	for range lines {
		fmt.Fprintf(&text, "function handle%d(event) { return state.items[%d] + %d; }\n", random.IntN(900), random.IntN(40), random.IntN(9000))
	}
	return text.String()
}

func bestBrotli(text string) string {
	var out bytes.Buffer
	w := brotli.NewWriterLevel(&out, 11)
	io.WriteString(w, text)
	w.Close()
	return out.String()
}

func plainOf(t *testing.T, resp *http.Response, wire string) string {
	t.Helper()
	coding := negotiate.Coding(resp.Header.Get("Content-Encoding"))
	if coding == "" {
		return wire
	}
	plain, _, err := decompress.Bytes(coding, []byte(wire), 64<<20)
	if err != nil {
		t.Error(err)
	}
	return string(plain)
}

func TestNeverLargerThanDirect(t *testing.T) {
	code, tiny, long := program(300), strings.Repeat("a", 200), strings.Repeat(program(5000), 5)
	var wide bytes.Buffer // its window holds a whole repeat, and the middleware's does not
	w := brotli.NewWriterOptions(&wide, brotli.WriterOptions{Quality: 5, LGWin: 22})
	io.WriteString(w, long)
	w.Close()
	best, gzipped := bestBrotli(code), compress("gzip", code)
	for name, c := range map[string]struct {
		mediaType, coding, plain, wire string
		field, request                 []string
		smaller                        bool
	}{
		"a better brotli":           {mediaType: "text/javascript", coding: "br", plain: code, wire: best},
		"the same, private":         {mediaType: "application/json", coding: "br", plain: code, wire: best, field: []string{"Cache-Control", "no-store"}},
		"the same, as a page":       {mediaType: "text/html", coding: "br", plain: code, wire: best, request: []string{"Sec-Fetch-Dest", "document"}},
		"the same, chunked":         {mediaType: "text/plain", coding: "br", plain: code, wire: best, field: []string{"Transfer-Encoding", "chunked"}},
		"too long to compare":       {mediaType: "application/json", coding: "br", plain: long, wire: wide.String()},
		"a long page":               {mediaType: "text/html", coding: "br", plain: long, wire: wide.String(), field: []string{"Content-Length", fmt.Sprint(wide.Len())}, request: []string{"Sec-Fetch-Dest", "document"}},
		"a stream, to no browser":   {mediaType: "text/html", coding: "br", plain: code, wire: best, field: []string{"X-Accel-Buffering", "no"}},
		"a long script":             {mediaType: "text/javascript", coding: "br", plain: long, wire: wide.String()},
		"no-transform":              {mediaType: "text/html", coding: "gzip", plain: code, wire: gzipped, field: []string{"Cache-Control", "no-transform"}},
		"no-transform, asked for":   {mediaType: "text/html", coding: "gzip", plain: code, wire: gzipped, request: []string{"Cache-Control", "no-transform"}},
		"a type that is left alone": {mediaType: "model/obj", coding: "gzip", plain: code, wire: gzipped},
		"a digest":                  {mediaType: "text/plain", coding: "gzip", plain: code, wire: gzipped, field: []string{"Content-Digest", "sha-256=:a:"}},
		"a range, ignored":          {mediaType: "text/plain", coding: "gzip", plain: code, wire: gzipped, request: []string{"Range", "bytes=0-"}},
		"a tiny body":               {mediaType: "text/plain", coding: "gzip", plain: tiny, wire: compress("gzip", tiny)},
		"a stray byte":              {mediaType: "text/html", coding: "gzip", plain: code, wire: gzipped + "\n", smaller: true},
		"a long gzip":               {mediaType: "application/json", coding: "gzip", plain: long, wire: compress("gzip", long), smaller: true},
	} {
		var requests atomic.Int32
		r := newDenseRig(t, middleware.Options{InjectScript: true}, func(w http.ResponseWriter, r *http.Request) {
			requests.Add(1)
			w.Header().Set("Content-Type", c.mediaType)
			if c.field != nil {
				w.Header().Set(c.field[0], c.field[1])
			}
			if r.Header.Get("Accept-Encoding") != browserCodings {
				io.WriteString(w, c.plain)
				return
			}
			w.Header().Set("Content-Encoding", c.coding)
			io.WriteString(w, c.wire)
		})
		resp, wire := r.get("/", append(c.request, "Accept-Encoding", browserCodings)...)
		if plainOf(t, resp, wire) != c.plain || len(wire) > len(c.wire) || c.smaller != (len(wire) < len(c.wire)) || requests.Load() != 1 {
			t.Errorf("%s: %d bytes for the upstream's %d, after %d requests; %v", name, len(wire), len(c.wire), requests.Load(), resp.Header)
		}
	}
}

func TestStreamedPageGetsTheTag(t *testing.T) {
	r := newDenseRig(t, middleware.Options{InjectScript: true}, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Content-Encoding", "br")
		w.Header().Set("X-Accel-Buffering", "no")
		w.(http.Flusher).Flush()
		io.WriteString(w, compress("br", "<!DOCTYPE html><head></head>"+page))
	})
	if resp, wire := r.get("/", "Accept-Encoding", browserCodings, "Sec-Fetch-Dest", "document"); !strings.Contains(plainOf(t, resp, wire), "<script") {
		t.Errorf("no tag in %d bytes, %v", len(wire), resp.Header)
	}
}

// purse is a middleware that wants every body, and lends what it has.
type purse struct {
	http.ResponseWriter
	plan precompressed.Plan
	left *atomic.Int64
}

func (purse) TakePrecompressed(precompressed.Body) {}
func (p purse) Release(n int64)                    { p.left.Add(n) }
func (p purse) Reserve(n int64) bool               { return p.left.Load() >= n && p.left.Add(-n) >= 0 }
func (p purse) PlanPlain(int, http.Header, int64) precompressed.Plan {
	p.plan.Memory = p
	return p.plan
}

func TestHeldBodiesAreOnTheBudget(t *testing.T) {
	code := program(5000)
	for budget, coding := range map[int64]string{1 << 20: "", 128 << 10: "gzip"} {
		var left atomic.Int64
		left.Store(budget)
		r := newRigBehind(t, func(p *Proxy) http.Handler {
			p.waits = waits{time.Minute, time.Minute, time.Minute}
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				p.ServeHTTP(purse{w, precompressed.Plan{Wanted: true, Beats: true, Limit: 1 << 20}, &left}, r)
			})
		}, Config{}, "", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			io.WriteString(w, compress("gzip", code))
		})
		resp, wire := r.get("/", "Accept-Encoding", browserCodings)
		r.front.Close()
		if resp.Header.Get("Content-Encoding") != coding || plainOf(t, resp, wire) != code || left.Load() != budget {
			t.Errorf("%d bytes of %d are left; %v", left.Load(), budget, resp.Header)
		}
	}
}

func TestNoTransformCanBeIgnored(t *testing.T) {
	r := newDenseRig(t, middleware.Options{IgnoreNoTransform: true}, stubborn("gzip", http.Header{"Cache-Control": {"no-transform"}}))
	resp, wire := r.get("/", "Accept-Encoding", browserCodings)
	if resp.Header.Get("Content-Encoding") != "br" || plainOf(t, resp, wire) != page {
		t.Errorf("%d bytes, %v", len(wire), resp.Header)
	}
}

func TestDecodedBodyKeepsItsValidator(t *testing.T) {
	r := newDenseRig(t, middleware.Options{}, stubborn("gzip", nil))
	first, _ := r.get("/", "Accept-Encoding", browserCodings)
	tag := first.Header.Get("ETag")
	if resp, _ := r.get("/", "Accept-Encoding", browserCodings, "If-None-Match", tag); resp.StatusCode != http.StatusNotModified || resp.Header.Get("ETag") != tag {
		t.Errorf("If-None-Match: %s gave %s, %v", tag, resp.Status, resp.Header)
	}
	if resp, _ := r.get("/", "Accept-Encoding", browserCodings, "If-Match", tag); resp.StatusCode != http.StatusOK {
		t.Errorf("If-Match: %s gave %s", tag, resp.Status)
	}
	if resp, part := r.get("/", "Accept-Encoding", browserCodings, "Range", "bytes=5-9"); part != compress("gzip", page)[5:10] {
		t.Errorf("a range: %s, %q", resp.Status, part)
	}
}

// Browsers show a page whose gzip lacks its end, and other clients must be able to tell.
func TestUnfinishedStreamPassesAsItIs(t *testing.T) {
	whole := compress("gzip", page)
	r := newDenseRig(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		w.Header().Set("Content-Encoding", "gzip")
		io.WriteString(w, whole[:len(whole)-8])
	})
	if resp, wire := r.get("/", "Accept-Encoding", browserCodings); wire != whole[:len(whole)-8] {
		t.Errorf("%d bytes, %v", len(wire), resp.Header)
	}
}
