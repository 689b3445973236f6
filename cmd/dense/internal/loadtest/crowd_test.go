package loadtest

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/negotiate"
)

// connections is how many requests are under way at once.
const connections = 16

// checkedPages is about how many pages of a run are decoded and compared, in whole visits.
const checkedPages = 2000

// sites is the upstream's content: the pages of several visits.
type sites [][][]byte

func (s sites) page(visitor, n int) []byte {
	pages := s[visitor%len(s)]
	return pages[n%len(pages)]
}

func (s sites) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var visitor, n int
	if _, err := fmt.Sscanf(r.URL.Path, "/%d/%d", &visitor, &n); err != nil {
		http.NotFound(w, r)
		return
	}
	send(w, "text/html", "private", s.page(visitor, n)) // or brotli would compress it once for all
}

func send(w http.ResponseWriter, mediaType, cacheControl string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", cacheControl)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.Write(body)
}

func (s sites) serve(tb testing.TB) (url string) { return serve(tb, s) }

func serve(tb testing.TB, h http.Handler) (url string) {
	server := httptest.NewServer(h)
	tb.Cleanup(server.Close)
	return server.URL
}

// visitor keeps its responses as they came, if it is one of those that are checked.
// Decoding waits until the run is over, since it would compete for the processor.
type visitor struct {
	number    int
	checked   bool
	offer     negotiate.Offer
	responses []response
}

type response struct {
	coding  negotiate.Coding
	resumed bool
	body    []byte
	size    int
	latency time.Duration
}

func (v *visitor) fetch(client *http.Client, url string) error {
	req, err := http.NewRequest(http.MethodGet, fmt.Sprintf("%s/%d/%d", url, v.number, len(v.responses)), nil)
	if err != nil {
		return err
	}
	req.Host = "site.example" // the same for every server, as behind a load balancer
	req.Header.Set("Accept-Encoding", "dense, gzip, br, zstd")
	req.Header.Set(negotiate.SessionField, v.offer.String())
	start := time.Now()
	resp, err := client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	r := response{coding: negotiate.Coding(resp.Header.Get("Content-Encoding"))}
	if r.body, err = io.ReadAll(resp.Body); err != nil {
		return err
	}
	if r.latency, r.size = time.Since(start), len(r.body); !v.checked {
		r.body = nil
	}
	if reply, ok := negotiate.ParseReply(resp.Header.Get(negotiate.SessionField)); ok {
		if v.offer.State, r.resumed = reply.Child, reply.Base != ""; !r.resumed {
			v.offer.ID = reply.ID
		}
	}
	v.responses = append(v.responses, r)
	return nil
}

// check decodes every response and compares it with its page.
func (v *visitor) check(content sites, state *encoding.State, got *bytes.Buffer) error {
	for n, r := range v.responses {
		reader := io.NopCloser(bytes.NewReader(r.body))
		switch {
		case r.coding == negotiate.Dense:
			if !r.resumed {
				state.Reset()
			}
			reader = io.NopCloser(encoding.NewDecoder(reader, state))
		case decompress.Supports(r.coding):
			reader = decompress.NewReader(r.coding, reader)
		}
		got.Reset()
		_, err := got.ReadFrom(reader)
		_ = reader.Close()
		if err != nil || !bytes.Equal(got.Bytes(), content.page(v.number, n)) {
			return fmt.Errorf("visitor %d, page %d: wrong bytes in %s (%w)", v.number, n, r.coding, err)
		}
	}
	return nil
}

// load describes a run: so many visitors, each fetching so many pages, present
// at a time. They take turns, without pausing, and each goes round the servers.
type load struct{ visitors, pages, present int }

// outcome is what the visitors saw.
type outcome struct {
	requests, resumed int
	wireBytes         int
	perSecond, cpu    float64 // the latter in seconds, of the proxies
	p50, p99          time.Duration
}

// run fails unless every page arrives, and those that are checked arrive intact.
func (l load) run(tb testing.TB, content sites, servers ...string) outcome {
	tb.Helper()
	transport := &http.Transport{MaxIdleConnsPerHost: connections}
	defer transport.CloseIdleConnections()
	client := &http.Client{Transport: transport, Timeout: time.Minute}
	visitors := make([]visitor, l.visitors)
	turns := make(chan *visitor, l.present)
	var visiting sync.WaitGroup
	visiting.Add(l.visitors)
	for i := range visitors {
		visitors[i].checked = i/len(content)%(1+l.visitors*l.pages/checkedPages) == 0
		if visitors[i].number = i; i < l.present {
			turns <- &visitors[i]
		}
	}
	start := time.Now()
	for range connections {
		go func() {
			for v := range turns {
				err := v.fetch(client, servers[len(v.responses)%len(servers)])
				if err != nil {
					tb.Error(err)
				} else if len(v.responses) < l.pages {
					turns <- v
					continue
				}
				if next := v.number + l.present; next < l.visitors {
					turns <- &visitors[next]
				}
				visiting.Done()
			}
		}()
	}
	visiting.Wait()
	elapsed := time.Since(start)
	close(turns)
	checkAll(tb, content, visitors)
	return summarize(visitors, elapsed)
}

func checkAll(tb testing.TB, content sites, visitors []visitor) {
	tb.Helper()
	var wg sync.WaitGroup
	for part := range slices.Chunk(visitors, 1+len(visitors)/connections) {
		wg.Go(func() {
			state, buf := encoding.NewState(), new(bytes.Buffer)
			for i := range part {
				if !part[i].checked {
					continue
				}
				if err := part[i].check(content, state, buf); err != nil {
					tb.Error(err)
					return
				}
			}
		})
	}
	if wg.Wait(); tb.Failed() {
		tb.FailNow()
	}
}

func summarize(visitors []visitor, elapsed time.Duration) outcome {
	var o outcome
	var latencies []time.Duration
	for _, v := range visitors {
		for _, r := range v.responses {
			latencies = append(latencies, r.latency)
			if o.wireBytes += r.size; r.resumed {
				o.resumed++
			}
		}
	}
	slices.Sort(latencies)
	o.requests = len(latencies)
	o.perSecond = float64(o.requests) / elapsed.Seconds()
	o.p50, o.p99 = latencies[o.requests/2], latencies[o.requests*99/100]
	return o
}
