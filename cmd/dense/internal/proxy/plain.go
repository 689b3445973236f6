package proxy

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/negotiate"
)

// maxCodings bounds the decoders that one response can stack.
const maxCodings = 2

// digestFields describe a body's compressed bytes.
var digestFields = []string{"Content-Digest", "Repr-Digest", "Digest", "Content-Md5"}

// prepare returns a response as the middleware should see it.
//
// The upstream has the visitor's own Accept-Encoding, so resp is what the visitor
// would get without dense. A compressed body is decoded only if the visitor
// cannot read it, or if that cannot make it larger.
func (x *exchange) prepare(resp *http.Response) *http.Response {
	codings := decompress.Codings(resp.Header)
	switch {
	case resp.StatusCode == http.StatusNotModified:
		// It must not contradict its 200, which may have been decoded.
		resp.Header.Del("Content-Encoding")
		if strings.Contains(strings.Join(x.in.Header["If-None-Match"], ","), "W/"+resp.Header.Get("ETag")) {
			weakenTag(resp.Header)
		}
		return resp
	case len(codings) == 0:
		return x.measure(resp)
	case !decodable(codings) || resp.StatusCode == http.StatusPartialContent:
		return resp
	case !readable(x.in, codings):
		if x.ask(resp, -1).Wanted || !noTransform(resp.Header) {
			decode(resp, codings)
			weakenTag(resp.Header) // the middleware may leave it as it is
		}
		return x.measure(resp)
	}
	return x.improve(resp, codings[0])
}

// ask returns what the middleware would do with the body if it came plain.
func (x *exchange) ask(resp *http.Response, size int64) precompressed.Plan {
	h := resp.Header
	if len(resp.Trailer) > 0 {
		h = maps.Clone(h)
		h["Trailer"] = slices.Collect(maps.Keys(resp.Trailer))
	}
	return precompressed.Ask(x.ResponseWriter, resp.StatusCode, h, size)
}

// improve decodes a body that the visitor could read as it is. If it comes whole,
// its own bytes go along, for the middleware to send unless it does better.
func (x *exchange) improve(resp *http.Response, coding negotiate.Coding) *http.Response {
	plan := x.ask(resp, -1)
	if !plan.Wanted {
		return resp
	}
	wait := x.proxy.waits.stream
	if plan.Patient {
		wait = x.proxy.waits.patient
	} else if resp.ContentLength >= 0 || plan.Minify > 0 {
		wait = x.proxy.waits.document
	}
	x.loan.budget = plan.Memory
	resp, wire, whole := x.gather(resp, wait, plan.Limit)
	if whole {
		plain := heldBody{loan: &x.loan, limit: plan.Limit}
		switch exact, err := decompress.Copy(&plain, coding, wire); {
		case errors.Is(err, errNoRoom):
		case err != nil || !x.ask(resp, int64(len(plain.bytes))).Wanted:
			return resp // if it is damaged, the visitor makes of that what it would without dense
		default:
			if exact {
				precompressed.Offer(x.ResponseWriter, precompressed.Body{Coding: coding, Open: func() ([]byte, error) { return wire, nil }})
			}
			replaceBody(resp, bytes.NewReader(plain.bytes))
			x.setLength(resp, len(plain.bytes))
			return resp
		}
	}
	// Nothing can be compared. A site that streams its pages gains more from the
	// higher rungs than it could lose on the way there.
	if !x.loan.refused && (plan.Beats || plan.Learns && resp.ContentLength < 0) {
		decode(resp, []negotiate.Coding{coding})
	}
	return resp
}

// measure finds the length of a plain body that the minifier wants. A
// ReverseProxy flushes every write of one that has none, and to the middleware a
// flush marks a stream.
func (x *exchange) measure(resp *http.Response) *http.Response {
	plan := x.ask(resp, resp.ContentLength)
	if plan.Minify == 0 || resp.Header["Content-Encoding"] != nil {
		return resp
	}
	if x.whole = resp.ContentLength >= 0; x.whole {
		return resp
	}
	x.loan.budget = plan.Memory
	resp, body, whole := x.gather(resp, x.proxy.waits.document, plan.Minify)
	if whole {
		x.setLength(resp, len(body))
	}
	return resp
}

// unreadableRange reports whether a response is a part of compressed bytes that
// the visitor did not accept. It cannot be decoded, and would not fit the plain
// bytes that the visitor may hold. Any range may be answered in full instead.
func unreadableRange(r *http.Request, resp *http.Response) bool {
	if resp.StatusCode != http.StatusPartialContent || r.Method != http.MethodGet || r.Body != nil {
		return false
	}
	codings := decompress.Codings(resp.Header)
	return len(codings) > 0 && decodable(codings) && !readable(r, codings) && !noTransform(resp.Header)
}

func decodable(codings []negotiate.Coding) bool {
	return len(codings) <= maxCodings && !slices.ContainsFunc(codings, func(c negotiate.Coding) bool { return !decompress.Supports(c) })
}

// readable reports whether a client can undo codings. Few can undo more than one.
func readable(r *http.Request, codings []negotiate.Coding) bool {
	lines, coding := r.Header["Accept-Encoding"], codings[0]
	return len(codings) == 1 && (negotiate.ParseAccept(lines).Choose(coding) == coding ||
		coding == decompress.Deflate && httpguts.HeaderValuesContainsToken(lines, string(coding)))
}

func noTransform(h http.Header) bool {
	return httpguts.HeaderValuesContainsToken(h["Cache-Control"], "no-transform")
}

// decode replaces the body with a stream of its plain form.
func decode(resp *http.Response, codings []negotiate.Coding) {
	var plain io.Reader = resp.Body
	for _, coding := range slices.Backward(codings) {
		plain = decompress.NewReader(coding, plain)
	}
	replaceBody(resp, plain)
}

// replaceBody also drops the fields that described the compressed bytes.
func replaceBody(resp *http.Response, plain io.Reader) {
	resp.Body, resp.ContentLength = &decodedBody{plain, resp.Body, resp}, -1
	for _, name := range slices.Concat([]string{"Content-Encoding", "Content-Length", "Accept-Ranges"}, digestFields) {
		resp.Header.Del(name)
		resp.Trailer.Del(name)
	}
}

// setLength marks a body that is here in full. One with trailers must not state its length.
func (x *exchange) setLength(resp *http.Response, n int) {
	if resp.ContentLength, x.whole = int64(n), len(resp.Trailer) == 0; x.whole {
		resp.Header.Set("Content-Length", strconv.Itoa(n))
	} else {
		resp.Header.Del("Content-Length")
	}
}

func weakenTag(h http.Header) {
	if tag := h.Get("ETag"); strings.HasPrefix(tag, `"`) {
		h.Set("ETag", "W/"+tag)
	}
}

type decodedBody struct {
	io.Reader
	source io.Closer
	owner  *http.Response
}

func (b *decodedBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if err == io.EOF {
		for _, name := range digestFields {
			b.owner.Trailer.Del(name)
		}
	}
	return n, err
}

func (b *decodedBody) Close() error { return b.source.Close() }
