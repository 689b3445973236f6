package loadtest

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/densehttp/dense/negotiate"
)

// BenchmarkOverload brings far more than a budget holds, in several ways, and sets the
// peak RSS beside the aim. "library" leaves the collector alone, as a program that uses the middleware does.
func BenchmarkOverload(b *testing.B) {
	content := corpusSites(b)
	o := overload{sites: content, text: slices.Concat(slices.Concat(content...)...)}
	program, upstream := build(b), serve(b, o.upstream())
	for _, mebibytes := range []int{16, 64, 256} {
		for _, way := range []struct {
			name string
			run  func(overload, *testing.B)
		}{
			{"streams", overload.streams}, {"connections", overload.connections}, {"slow", overload.slow}, {"large", overload.large},
			{"assets", overload.assets}, {"deltas", overload.deltas}, {"flood", overload.flood},
		} {
			for _, user := range []string{"command", "library"} {
				b.Run(fmt.Sprintf("%dMiB/%s/%s", mebibytes, way.name, user), func(b *testing.B) {
					if user == "library" {
						b.Setenv("GOMEMLIMIT", "1TiB")
					}
					for b.Loop() {
						p := startProxy(b, program, upstream, "--memory", fmt.Sprintf("%dMiB", mebibytes))
						o.url, o.mebibytes = p.url, mebibytes
						way.run(o, b)
						b.ReportMetric(p.memory(b, "VmHWM"), "peak-MiB")
						b.ReportMetric(p.memory(b, "RssFile"), "program-MiB")
						p.stop()
					}
					b.ReportMetric(1.15*float64(mebibytes)+48, "aim-MiB")
					b.ReportMetric(0, "ns/op")
				})
			}
		}
	}
}

// overload makes its long bodies from the corpus's pages, joined.
type overload struct {
	sites sites
	text  []byte
	// The proxy's:
	url       string
	mebibytes int
}

// body returns the nth text of that size. It has most in common with the one before.
func (o overload) body(n, size int) []byte { return o.text[n*20_011%(len(o.text)-size):][:size] }

func (o overload) upstream() http.Handler {
	body := func(r *http.Request) []byte {
		n, _ := strconv.Atoi(r.FormValue("n"))
		size, _ := strconv.Atoi(r.PathValue("size"))
		return o.body(n, size)
	}
	mux := http.NewServeMux()
	mux.Handle("/", o.sites)
	mux.HandleFunc("/page/{size}", func(w http.ResponseWriter, r *http.Request) { send(w, "text/html", "private", body(r)) })
	mux.HandleFunc("/asset/{size}/app.js", func(w http.ResponseWriter, r *http.Request) { send(w, "text/javascript", "max-age=86400", body(r)) })
	mux.HandleFunc("/stream/{size}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.Write(body(r))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	return mux
}

// request asks for the nth text of a size, in each coding by turns.
func (o overload) request(ctx context.Context, path string, size, n int) *http.Request {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, o.url+fmt.Sprintf(path+"?n=%d", size, n), nil)
	if err != nil {
		panic(err)
	}
	req.Header.Set("Accept-Encoding", []string{"dense, br", "br", "zstd", "gzip"}[n%4])
	req.Header.Set(negotiate.SessionField, negotiate.Offer{}.String())
	return req
}

func (o overload) script(ctx context.Context, size, n int, coding string) *http.Request {
	req := o.request(ctx, "/asset/%d/app.js", size, n)
	req.Header = http.Header{"Accept-Encoding": {coding}, "Sec-Fetch-Dest": {"script"}, "Sec-Fetch-Mode": {"no-cors"}, "Sec-Fetch-Site": {"same-origin"}}
	return req
}

// each makes so many requests, on all connections, and returns how many were answered with a delta.
func each(b *testing.B, client *http.Client, count int, read bool, request func(n int) *http.Request) int64 {
	var next, deltas atomic.Int64
	var wg sync.WaitGroup
	for range connections {
		wg.Go(func() {
			for n := int(next.Add(1)); n <= count; n = int(next.Add(1)) {
				resp, err := client.Do(request(n)) //nolint:bodyclose // its context does
				if err == nil && read {
					_, err = io.Copy(io.Discard, resp.Body)
				}
				if err != nil || resp.StatusCode != http.StatusOK {
					b.Error(resp, err)
					return
				}
				if coding := negotiate.Coding(resp.Header.Get("Content-Encoding")); coding == negotiate.DCB || coding == negotiate.DCZ {
					deltas.Add(1)
				}
			}
		})
	}
	wg.Wait()
	return deltas.Load()
}

// unread opens so many responses that nobody reads, and then brings visitors.
func (o overload) unread(b *testing.B, client *http.Client, count int, path string) {
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	each(b, client, count, false, func(n int) *http.Request { return o.request(ctx, path, 640<<10, n) })
	load{visitors: 200, pages: 5, present: 200}.run(b, o.sites, o.url)
}

func (o overload) streams(b *testing.B) { o.unread(b, http.DefaultClient, 128, "/stream/%d") }

// connections opens quiet streams once visitors have filled the budget: four for each MiB of it.
func (o overload) connections(b *testing.B) {
	load{visitors: 2 * o.mebibytes, pages: 4, present: 2 * o.mebibytes}.run(b, o.sites, o.url)
	each(b, http.DefaultClient, 4*o.mebibytes, false, func(n int) *http.Request { return o.request(b.Context(), "/stream/%d", 1<<10, n) })
	load{visitors: 100, pages: 3, present: 100}.run(b, o.sites, o.url)
}

// slow uses HTTP/2, whose small windows stop a writer before the kernel's buffers would.
func (o overload) slow(b *testing.B) {
	transport := &http.Transport{Protocols: new(http.Protocols), HTTP2: &http.HTTP2Config{MaxReceiveBufferPerStream: 16 << 10}}
	transport.Protocols.SetUnencryptedHTTP2(true)
	o.unread(b, &http.Client{Transport: transport}, 128, "/page/%d")
}

func (o overload) large(b *testing.B) {
	each(b, http.DefaultClient, 32, true, func(n int) *http.Request { return o.request(b.Context(), "/page/%d", 8<<20, n) })
}

// assets come three times each, and so are compressed at the best level.
func (o overload) assets(b *testing.B) {
	each(b, http.DefaultClient, 96, true, func(n int) *http.Request {
		return o.script(b.Context(), []int{1, 2, 4}[n%32%3]<<19, n%32, []string{"br", "br", "br", "zstd"}[n%4])
	})
	time.Sleep(10 * time.Second) // for the first few
}

// deltas offers each release of a script as the dictionary for the next.
func (o overload) deltas(b *testing.B) {
	const size, releases = 1 << 20, 16
	each(b, http.DefaultClient, releases, true, func(n int) *http.Request { return o.script(b.Context(), size, n, "br") })
	got := each(b, http.DefaultClient, 8*releases, true, func(n int) *http.Request {
		req := o.script(b.Context(), size, 2+n%releases, []string{"dcb, br", "dcz, zstd"}[n%2])
		hash := sha256.Sum256(o.body(1+n%releases, size))
		req.Header.Set("Available-Dictionary", ":"+base64.StdEncoding.EncodeToString(hash[:])+":")
		return req
	})
	b.ReportMetric(100*float64(got)/(8*releases), "%deltas")
}

func (o overload) flood(b *testing.B) {
	load{visitors: 3000, pages: 1, present: 3000}.run(b, o.sites, o.url)
}
