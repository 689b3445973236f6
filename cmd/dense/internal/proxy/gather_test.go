package proxy

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/precompressed"
)

const maxMinified = 1 << 20

// gather requests a page that its upstream sends in two flushed parts, with a
// trailer. The second part waits for gate to close.
func gather(t *testing.T, wait time.Duration, mediaType, second string, gate <-chan struct{}) *http.Response {
	t.Helper()
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", mediaType)
		io.WriteString(w, "first")
		w.(http.Flusher).Flush()
		select {
		case <-gate:
		case <-r.Context().Done():
		}
		io.WriteString(w, second)
		w.Header().Set(http.TrailerPrefix+"Checked", "yes")
	}))
	t.Cleanup(upstream.Close)
	p := New(Config{Log: slog.New(slog.DiscardHandler)})
	front := purse{plan: precompressed.Plan{Minify: maxMinified}, left: new(atomic.Int64)}
	front.left.Store(2 * maxMinified)
	p.waits.document = wait
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, upstream.URL, nil)
	resp, err := (&http.Client{Transport: &exchange{ResponseWriter: front, proxy: p, in: req}, Timeout: 20 * time.Second}).Do(req)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { resp.Body.Close() })
	return resp
}

func expectRest(t *testing.T, resp *http.Response, length int, want string) {
	t.Helper()
	if got, err := io.ReadAll(resp.Body); string(got) != want || err != nil || resp.Trailer.Get("Checked") != "yes" {
		t.Errorf("read %d of %d bytes, %v, trailer %v", len(got), len(want), err, resp.Trailer)
	}
	if resp.ContentLength != int64(length) {
		t.Errorf("length %d, want %d", resp.ContentLength, length)
	}
}

func TestGatherFindsTheLengthUpToItsLimit(t *testing.T) {
	open := make(chan struct{})
	close(open)
	expectRest(t, gather(t, time.Hour, "Text/HTML; charset=utf-8", "second", open), len("firstsecond"), "firstsecond")
	large := strings.Repeat("0123456789", maxMinified/5)
	expectRest(t, gather(t, time.Hour, "text/html", large, open), -1, "first"+large)
}

func TestGatherLetsStreamsThrough(t *testing.T) {
	for mediaType, wait := range map[string]time.Duration{"text/html": 20 * time.Millisecond, "text/event-stream": time.Hour} {
		gate := make(chan struct{})
		resp := gather(t, wait, mediaType, "second", gate)
		expect(t, resp.Body, "first")
		close(gate)
		expectRest(t, resp, -1, "second")
	}
}
