package differential

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/decompress"
)

// clientView is what the client sees.
type clientView struct {
	Hints           []string
	Status          int
	Fields, Trailer http.Header
	Body            string
	Failed          bool
}

// route is one way to the origin, with its clients by protocol.
type route struct {
	name, url string
	plain     [3]http.RoundTripper
	dense     [3]http.RoundTripper
	codings   map[string]int // of the responses, as they came
}

func newRoute(t *testing.T, name, url string) *route {
	r := &route{name: name, url: url, codings: map[string]int{}}
	for major := 1; major <= 2; major++ {
		var protocols http.Protocols
		protocols.SetHTTP1(major == 1)
		protocols.SetUnencryptedHTTP2(major == 2)
		base := &http.Transport{Protocols: &protocols, DisableCompression: true, ExpectContinueTimeout: patience}
		t.Cleanup(base.CloseIdleConnections)
		r.plain[major], r.dense[major] = base, &client.Transport{Base: base}
	}
	return r
}

var lastRun atomic.Int64

// perform plays a plan to its end on both sides.
func (route *route) perform(p *plan) (clientView, originView) {
	r := &run{plan: p, content: p.content(), entered: make(chan struct{}), left: make(chan struct{})}
	id := strconv.FormatInt(lastRun.Add(1), 10)
	runs.Store(id, r)
	defer runs.Delete(id)

	ctx, cancel := context.WithTimeout(context.Background(), 3*patience)
	defer cancel()
	var view clientView
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{Got1xxResponse: func(status int, h textproto.MIMEHeader) error {
		if status != http.StatusContinue {
			view.Hints = append(view.Hints, fmt.Sprint(status, h))
		}
		return nil
	}})
	transport := route.plain[p.Protocol]
	if p.Client == dense {
		transport = route.dense[p.Protocol]
	}
	resp, err := transport.RoundTrip(r.request(ctx, route.url, id))
	if view.Failed = err != nil; err == nil {
		route.codings[resp.Header.Get("Content-Encoding")+string(client.StatsOf(resp).Coding)]++
		r.read(resp, &view)
		resp.Body.Close()
	}
	cancel()
	select {
	case <-r.left:
	case <-time.After(2 * patience):
		return view, originView{Stuck: "the request"}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.origin.Fields.Del(runField)
	return view, r.origin
}

func (r *run) request(ctx context.Context, url, id string) *http.Request {
	req, _ := http.NewRequestWithContext(ctx, r.Method, url, nil)
	req.URL.Opaque, req.URL.RawQuery, req.URL.ForceQuery = strings.Cut(r.Target, "?")
	req.Host, req.Header = "site.example", r.Asks.Clone()
	req.Header.Set(runField, id)
	if r.Upload < 0 {
		return req
	}
	var upload io.Reader = strings.NewReader(strings.Repeat("upload ", r.Upload)[:r.Upload])
	req.ContentLength = -1
	switch r.UploadFraming {
	case expecting:
		req.Header.Set("Expect", "100-continue")
		fallthrough
	case sized:
		req.ContentLength = int64(r.Upload)
	case trailer:
		req.Trailer = http.Header{"Signed": {"yes"}}
	case brokenOff:
		upload = io.MultiReader(upload, waiter(r.entered), iotest.ErrReader(errors.New("the user has cancelled")))
	}
	req.Body = io.NopCloser(upload)
	return req
}

// waiter is an empty reader that first waits.
type waiter <-chan struct{}

func (w waiter) Read([]byte) (int, error) {
	select {
	case <-w:
	case <-time.After(patience):
	}
	return 0, io.EOF
}

func (r *run) read(resp *http.Response, view *clientView) {
	view.Status, view.Fields = resp.StatusCode, resp.Header.Clone()
	var plain io.Reader = resp.Body
	if codings := decompress.Codings(resp.Header); len(codings) > 0 {
		plain = decompress.NewReader(codings[0], plain)
	}
	whole := len(bytes.Join(r.content, nil))
	var body []byte
	for buffer := make([]byte, 32<<10); r.Ending != walksAway || len(view.Body) < whole; {
		n, err := plain.Read(buffer)
		body = append(body, buffer[:n]...)
		view.Body = withoutTag(r.plan, resp.Header, body)
		r.received.Store(int64(len(view.Body)))
		if err != nil {
			view.Failed, view.Trailer = err != io.EOF, filled(resp.Trailer)
			break
		}
	}
}

// filled leaves out the trailers that were announced and never came.
func filled(trailer http.Header) http.Header {
	values := http.Header{}
	maps.Copy(values, trailer)
	maps.DeleteFunc(values, func(_ string, lines []string) bool { return lines == nil })
	return values
}

func digest(body []byte) string { return fmt.Sprintf("%d bytes, %.6x", len(body), sha256.Sum256(body)) }
