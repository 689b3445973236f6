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

const (
	// maxCodings bounds the decoders that one response can stack.
	maxCodings = 2

	// The longest plain bodies that are held, for the middleware to compare with
	// the upstream's own bytes: any, and a script or a style.
	maxBody  = 1 << 20
	maxAsset = 16 << 20
	// maxMinified is the longest that the middleware minifies.
	maxMinified = 2 << 20
)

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
		if x.wanted(resp, -1) || !noTransform(resp.Header) {
			decode(resp, codings)
			weakenTag(resp.Header) // the middleware may leave it as it is
		}
		return x.measure(resp)
	case x.wanted(resp, -1):
		return x.improve(resp, codings[0])
	}
	return resp
}

// wanted reports whether the middleware would work on the body if it came plain.
func (x *exchange) wanted(resp *http.Response, size int) bool {
	h := maps.Clone(resp.Header)
	delete(h, "Content-Encoding")
	h["Trailer"] = slices.Collect(maps.Keys(resp.Trailer))
	return precompressed.Wanted(x.ResponseWriter, resp.StatusCode, h, int64(size))
}

// improve decodes a body that the visitor could read as it is. If it comes whole,
// its own bytes go along, for the middleware to send unless it does better.
func (x *exchange) improve(resp *http.Response, coding negotiate.Coding) *http.Response {
	wait, limit := x.proxy.waits.stream, maxBody
	if isAsset(resp) {
		wait, limit = x.proxy.waits.asset, int(min(maxAsset, x.proxy.config.Hold/2))
	} else if resp.ContentLength >= 0 || x.minifies(resp) {
		wait = x.proxy.waits.document
	}
	resp, wire, whole := x.gather(resp, wait, limit)
	if whole && x.hold(limit) {
		plain, exact, err := decompress.Bytes(coding, wire, limit)
		x.hold(len(plain) - limit)
		switch {
		case errors.Is(err, decompress.ErrTooLarge):
		case err != nil || !x.wanted(resp, len(plain)):
			return resp // if it is damaged, the visitor makes of that what it would without dense
		default:
			if exact {
				precompressed.Offer(x.ResponseWriter, precompressed.Body{Coding: coding, Open: func() ([]byte, error) { return wire, nil }})
			}
			replaceBody(resp, bytes.NewReader(plain))
			x.setLength(resp, len(plain))
			return resp
		}
	}
	// Nothing can be compared. A page gains more from its script tag and a session
	// than it could lose, and brotli does better than the older codings.
	older := coding == negotiate.Gzip || coding == decompress.Deflate
	if mediaTypeOf(resp) == "text/html" || (older && readable(x.in, []negotiate.Coding{negotiate.Brotli})) {
		decode(resp, []negotiate.Coding{coding})
	}
	return resp
}

// measure finds the length of a plain body that the minifier wants. A
// ReverseProxy flushes every write of one that has none, and to the middleware a
// flush marks a stream.
func (x *exchange) measure(resp *http.Response) *http.Response {
	if !x.minifies(resp) {
		return resp
	}
	if resp.ContentLength >= 0 {
		x.whole = resp.ContentLength <= maxMinified
		return resp
	}
	resp, body, whole := x.gather(resp, x.proxy.waits.document, maxMinified)
	if whole {
		x.setLength(resp, len(body))
	}
	return resp
}

func (x *exchange) minifies(resp *http.Response) bool {
	return x.proxy.config.Gather != nil && x.proxy.config.Gather(mediaTypeOf(resp))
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

func mediaTypeOf(resp *http.Response) string {
	mediaType, _, _ := strings.Cut(resp.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// isAsset reports whether a body is a script or a style that caches may keep.
func isAsset(resp *http.Response) bool {
	mediaType := mediaTypeOf(resp)
	return resp.StatusCode == http.StatusOK && (mediaType == "text/css" || strings.HasSuffix(mediaType, "script")) &&
		!httpguts.HeaderValuesContainsToken(resp.Header["Cache-Control"], "no-store")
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
