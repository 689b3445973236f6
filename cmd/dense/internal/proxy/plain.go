package proxy

import (
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/negotiate"
)

// maxCodings bounds the decoders that one response can stack.
const maxCodings = 2

// opaqueTypes are not worth decoding for a client that can take them as they
// are, because nothing would compress them again.
var opaqueTypes = []string{"application/octet-stream", "application/gzip", "application/x-gzip", "application/x-tar", "application/zstd"}

// plainTransport asks the upstream for plain bodies, and decodes those that it
// compresses all the same.
type plainTransport struct{ base http.RoundTripper }

func (t plainTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	// The request is the ReverseProxy's private copy.
	accept := negotiate.ParseAccept(r.Header["Accept-Encoding"])
	r.Header.Set("Accept-Encoding", string(negotiate.Identity))
	resp, err := t.base.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode == http.StatusPartialContent && r.Method == http.MethodGet && r.Body == nil && codingsToUndo(resp.Header, accept) != nil {
		// A range of compressed bytes cannot be decoded, and would not fit the
		// plain bytes that the client may already hold. Any range may be answered in full.
		resp.Body.Close()
		r = r.Clone(r.Context())
		r.Header.Del("Range")
		r.Header.Del("If-Range")
		if resp, err = t.base.RoundTrip(r); err != nil {
			return nil, err
		}
	}
	switch resp.StatusCode {
	case http.StatusSwitchingProtocols, http.StatusPartialContent:
	case http.StatusNotModified:
		// A 304 must repeat the tag in the form that its 200 had.
		if tag := resp.Header.Get("ETag"); strings.Contains(strings.Join(r.Header["If-None-Match"], ","), "W/"+tag) {
			weakenTag(resp.Header)
		}
		if codingsToUndo(resp.Header, accept) != nil {
			resp.Header.Del("Content-Encoding")
		}
	default:
		if codings := codingsToUndo(resp.Header, accept); codings != nil {
			decode(resp, codings)
		}
	}
	return resp, nil
}

// codingsToUndo returns the response's codings, or nil if it is to pass as it is.
func codingsToUndo(h http.Header, accept negotiate.Accept) []negotiate.Coding {
	codings := decompress.Codings(h)
	if len(codings) == 0 || len(codings) > maxCodings || httpguts.HeaderValuesContainsToken(h["Cache-Control"], "no-transform") {
		return nil
	}
	if slices.ContainsFunc(codings, func(c negotiate.Coding) bool { return !decompress.Supports(c) }) {
		return nil
	}
	mediaType, _, _ := mime.ParseMediaType(h.Get("Content-Type"))
	if len(codings) == 1 && slices.Contains(opaqueTypes, mediaType) && accept.Choose(codings[0]) == codings[0] {
		return nil
	}
	return codings
}

// decode replaces the body with its plain form, and drops the fields that
// described the compressed bytes.
func decode(resp *http.Response, codings []negotiate.Coding) {
	body := &decodedBody{plain: resp.Body, source: resp.Body}
	for _, coding := range slices.Backward(codings) {
		body.plain = decompress.NewReader(coding, body.plain)
	}
	resp.Body, resp.ContentLength = body, -1
	for _, name := range []string{"Content-Encoding", "Content-Length", "Accept-Ranges", "Content-Digest", "Repr-Digest", "Digest", "Content-Md5"} {
		resp.Header.Del(name)
	}
	weakenTag(resp.Header)
}

func weakenTag(h http.Header) {
	if tag := h.Get("ETag"); strings.HasPrefix(tag, `"`) {
		h.Set("ETag", "W/"+tag)
	}
}

type decodedBody struct {
	plain  io.Reader
	source io.ReadCloser
}

func (b *decodedBody) Read(p []byte) (int, error) {
	n, err := b.plain.Read(p)
	if err == io.EOF {
		// A decoder may stop at its own end mark, but trailers arrive, and the
		// connection is freed, only once the source has been read to its end.
		if _, err := io.CopyN(io.Discard, b.source, 1); err != nil {
			return n, err
		}
	}
	return n, err
}

func (b *decodedBody) Close() error { return b.source.Close() }
