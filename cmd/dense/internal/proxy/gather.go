package proxy

import (
	"bytes"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"
)

// What a body of unknown length gets to prove that it is no stream.
const (
	gatherTime  = 100 * time.Millisecond
	gatherBytes = 2 << 20
)

// gatherTransport finds the length of short bodies that come without one. A
// ReverseProxy flushes every write of those, and to the middleware a flush marks
// a stream, which it does not minify.
type gatherTransport struct {
	base   http.RoundTripper
	wanted func(mediaType string) bool
	wait   time.Duration
}

func (t gatherTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := t.base.RoundTrip(r)
	if err != nil || resp.ContentLength >= 0 || len(resp.Trailer) > 0 || resp.StatusCode == http.StatusSwitchingProtocols {
		return resp, err
	}
	mediaType, _, _ := mime.ParseMediaType(resp.Header.Get("Content-Type"))
	if !t.wanted(mediaType) || strings.EqualFold(resp.Header.Get("X-Accel-Buffering"), "no") {
		return resp, nil
	}

	// A read may be left running, and the end of a body writes to resp.Trailer,
	// so the caller gets a copy of resp.
	gathered := *resp
	body := &gatheredBody{source: resp, owner: &gathered}
	gathered.Body = body
	body.gather(t.wait)
	if body.err == io.EOF {
		gathered.ContentLength = int64(body.held.Len())
	}
	return &gathered, nil
}

// gatheredBody gives what was read ahead, and then the rest.
type gatheredBody struct {
	source, owner *http.Response
	held          bytes.Buffer
	err           error      // what ended the source
	pending       chan chunk // a read that has not been taken yet, or nil
}

type chunk struct {
	data []byte
	err  error
}

func (b *gatheredBody) gather(wait time.Duration) {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	buffer := make([]byte, copyBufferSize)
	for b.err == nil && b.held.Len() <= gatherBytes {
		result := make(chan chunk, 1)
		go func() {
			n, err := b.source.Body.Read(buffer)
			result <- chunk{buffer[:n], err}
		}()
		select {
		case c := <-result:
			b.take(c)
		case <-timer.C:
			b.pending = result
			return
		}
	}
}

func (b *gatheredBody) take(c chunk) {
	b.held.Write(c.data)
	b.err, b.pending = c.err, nil
}

func (b *gatheredBody) Read(p []byte) (n int, err error) {
	if b.held.Len() == 0 && b.pending != nil {
		b.take(<-b.pending)
	}
	if b.held.Len() > 0 {
		return b.held.Read(p)
	}
	if b.err == nil {
		n, b.err = b.source.Body.Read(p)
	}
	if b.err == io.EOF {
		b.owner.Trailer = b.source.Trailer
	}
	return n, b.err
}

func (b *gatheredBody) Close() error { return b.source.Body.Close() }
