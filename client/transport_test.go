package client

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/decompress/compresstest"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

var compressing = []negotiate.Coding{negotiate.Dense, negotiate.Brotli, negotiate.Zstd, negotiate.Gzip}

// serving returns a Base that answers every request with plain in that coding,
// and the size of its body.
func serving(coding negotiate.Coding, plain []byte) (roundTripper, int64) {
	header := http.Header{"Content-Encoding": {string(coding)}}
	var wire []byte
	if coding == negotiate.Dense {
		header.Set(negotiate.SessionField, ".")
		wire = encode(sessioncode.Default.New(), plain)
	} else {
		wire = compresstest.Encode(coding, plain)
	}
	return func(*http.Request) (*http.Response, error) { return respond(header.Clone(), wire), nil }, int64(len(wire))
}

func TestDecodingRemovesCodingAndLength(t *testing.T) {
	for _, coding := range compressing {
		f := newFixture(t)
		base, wire := serving(coding, []byte(page(home)))
		f.transport.Base = base
		resp := f.open(home)
		if len(resp.Header) != 0 || resp.ContentLength != -1 || !resp.Uncompressed {
			t.Errorf("%s: %+v", coding, resp)
		}
		want := Stats{Coding: coding, Plain: int64(len(page(home))), Wire: wire, Fields: int64(len("Dense-Session: d1\r\n"))}
		if coding == negotiate.Dense {
			want.Fields += int64(len("Dense-Session: .\r\n"))
		}
		if got := f.finish(resp); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestRequestIsLeftUntouched(t *testing.T) {
	f := newFixture(t)
	for range 2 {
		req := newRequest(t, http.MethodGet, home, "Accept", "text/html")
		before := req.Clone(req.Context())
		resp, err := f.transport.RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		f.finish(resp)
		if !reflect.DeepEqual(req, before) || !reflect.DeepEqual(resp.Request.Header, before.Header) {
			t.Errorf("the request has %v, and the response's copy %v", req.Header, resp.Request.Header)
		}
	}
}

func TestCallerWhoChoosesGetsTheWireBytes(t *testing.T) {
	base, wire := serving(negotiate.Gzip, []byte(page(home)))
	for _, req := range []*http.Request{
		newRequest(t, http.MethodGet, home, "Accept-Encoding", "gzip"),
		newRequest(t, http.MethodGet, home, "Range", "bytes=0-"),
		newRequest(t, http.MethodHead, home),
	} {
		transport := Transport{Base: roundTripper(func(sent *http.Request) (*http.Response, error) {
			if !reflect.DeepEqual(sent.Header, req.Header) {
				t.Errorf("%v was sent as %v", req.Header, sent.Header)
			}
			return base(sent)
		})}
		resp, err := transport.RoundTrip(req)
		if err != nil {
			t.Fatal(err)
		}
		if n, _ := io.Copy(io.Discard, resp.Body); n != wire || resp.Header.Get("Content-Encoding") != "gzip" {
			t.Errorf("%s %v: %d bytes with %v", req.Method, req.Header, n, resp.Header)
		}
	}
}

func TestUnknownCodingsStayInPlace(t *testing.T) {
	for _, coding := range []string{"compress", "gzip, br", "identity"} {
		f := newFixture(t)
		f.peer.next = func(a *answer) { a.header, a.wire = http.Header{"Content-Encoding": {coding}}, []byte(page(home)) }
		resp := f.open(home)
		if stats := f.finish(resp); string(stats.Coding) != coding || resp.Header.Get("Content-Encoding") != coding || resp.ContentLength != stats.Wire {
			t.Errorf("%s: %+v with %v", coding, stats, resp.Header)
		}
	}
}

func TestBodyLimit(t *testing.T) {
	const size = 1 << 20
	for _, coding := range compressing {
		base, _ := serving(coding, bytes.Repeat([]byte("a "), size/2))
		for limit, want := range map[int64]int64{1000: 1000, size - 1: size - 1, size: size, -1: size} {
			f := newFixture(t)
			f.transport.Base, f.transport.BodyLimit = base, limit
			resp := f.open(home)
			n, err := io.Copy(io.Discard, resp.Body)
			resp.Body.Close()
			if n != want || errors.Is(err, ErrTooLarge) != (want < size) || (want == size && err != nil) {
				t.Errorf("%s under a limit of %d: %d bytes, %v", coding, limit, n, err)
			}
		}
	}
}

func TestBodiesAreLimitedByDefault(t *testing.T) {
	if testing.Short() {
		t.Skip("decodes 256 MiB")
	}
	// Members of a gzip stream follow each other, so a little data makes a long one.
	member := compresstest.Encode(negotiate.Gzip, make([]byte, 1<<20))
	f := newFixture(t)
	f.peer.next = func(a *answer) {
		a.header, a.wire = http.Header{"Content-Encoding": {"gzip"}}, bytes.Repeat(member, DefaultBodyLimit>>20+1)
	}
	resp := f.open(home)
	defer resp.Body.Close()
	if n, err := io.Copy(io.Discard, resp.Body); n != DefaultBodyLimit || !errors.Is(err, ErrTooLarge) {
		t.Errorf("%d bytes, %v", n, err)
	}
}

type closeSpy struct {
	io.Reader
	closed bool
}

func (c *closeSpy) Close() error { c.closed = true; return nil }

func TestBadFieldsAreNamed(t *testing.T) {
	for want, transport := range map[string]*Transport{`"etdc"`: {Code: "etdc"}, "Memory": {Memory: -1}} {
		transport.Base = new(peer)
		req, body := newRequest(t, http.MethodPost, home), &closeSpy{Reader: strings.NewReader("form")}
		req.Body = body
		if _, err := transport.RoundTrip(req); err == nil || !strings.Contains(err.Error(), want) || !body.closed {
			t.Errorf("error %v, want it to name %s; request's body closed: %t", err, want, body.closed)
		}
	}
}

func TestFailedRequestLeavesNothingBehind(t *testing.T) {
	f := newFixture(t)
	down := errors.New("network is down")
	f.transport.Base = roundTripper(func(*http.Request) (*http.Response, error) { return nil, down })
	if _, err := f.transport.RoundTrip(newRequest(t, http.MethodGet, home)); !errors.Is(err, down) || len(f.transport.sessions.byKey) != 0 {
		t.Errorf("%v, with %d sessions", err, len(f.transport.sessions.byKey))
	}
}

func TestStatsOfOtherResponses(t *testing.T) {
	for _, resp := range []*http.Response{nil, {}, {Request: newRequest(t, http.MethodGet, home)}} {
		if got := StatsOf(resp); got != (Stats{}) {
			t.Errorf("got %+v", got)
		}
	}
}

// FuzzResponse gives a client with a session any coding, session field and body.
// It must keep to its limit, and be of use afterwards.
func FuzzResponse(f *testing.F) {
	for _, coding := range compressing[1:] {
		f.Add(string(coding), "", compresstest.Encode(coding, []byte(page(home))))
	}
	state := sessioncode.Default.New()
	f.Add("dense", strings.Repeat("A", negotiate.IDLength)+".BBBBBB", encode(state, []byte(page(home))))
	f.Add("dense", "000001.BBBBBB", encode(state, []byte(page(home+"next"))))
	f.Add("dense, gzip", "end", []byte{})
	f.Fuzz(func(t *testing.T, coding, field string, wire []byte) {
		const limit = 100 << 10
		x := newFixture(t)
		x.transport.BodyLimit = limit
		x.get(home)
		x.peer.next = func(a *answer) {
			a.header, a.wire = http.Header{"Content-Encoding": {coding}, negotiate.SessionField: {field}}, wire
		}
		resp := x.open(home)
		if n, _ := io.Copy(io.Discard, resp.Body); n > int64(max(limit, len(wire))) {
			t.Errorf("read %d bytes", n)
		}
		resp.Body.Close()
		x.peer.states = nil // the field may have given one of their names to another state
		x.get(home)
		if !x.get(home).Resumed {
			t.Error("the session did not recover")
		}
	})
}
