package proxy

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"time"
)

// waits are the times that a body gets to arrive whole, and so prove that it is no stream.
type waits struct {
	stream   time.Duration // one without a length, whose start may be of use by itself
	document time.Duration // one with a length, or that the minifier wants
	patient  time.Duration // one that the middleware thinks worth it, such as a script
}

var defaultWaits = waits{stream: 25 * time.Millisecond, document: 100 * time.Millisecond, patient: 2 * time.Second}

// gather reads ahead in a body, for at most wait and little more than limit
// bytes. The response that it returns still has the whole body to give.
func (x *exchange) gather(resp *http.Response, wait time.Duration, limit int) (gathered *http.Response, read []byte, whole bool) {
	if x.in.Method == http.MethodHead || resp.ContentLength > int64(limit) || len(resp.Trailer) > 0 ||
		strings.HasPrefix(strings.ToLower(resp.Header.Get("Content-Type")), "text/event-stream") ||
		strings.EqualFold(resp.Header.Get("X-Accel-Buffering"), "no") {
		return resp, nil, false
	}
	// A read may be left running, and the end of a body writes to resp.Trailer,
	// so the caller gets a copy of resp.
	owner := *resp
	body := &gatheredBody{source: resp, owner: &owner}
	owner.Body = body
	body.gather(wait, func(n int) bool { return x.loan.grow(n) && body.held.Len() <= limit })
	if body.err == io.EOF {
		owner.Trailer = resp.Trailer
	}
	return &owner, body.held.Bytes(), body.err == io.EOF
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

// gather reads on while more, which is told of each read's size, allows.
func (b *gatheredBody) gather(wait time.Duration, more func(n int) bool) {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	buffer := bufferPool{}.Get()
	for {
		result := make(chan chunk, 1)
		go func() {
			n, err := b.source.Body.Read(buffer)
			result <- chunk{buffer[:n], err}
		}()
		select {
		case c := <-result:
			if b.take(c); !more(len(c.data)) || b.err != nil {
				bufferPool{}.Put(buffer)
				return
			}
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
