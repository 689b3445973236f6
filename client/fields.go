package client

import (
	"maps"
	"net/http"
	"strings"

	"github.com/densehttp/dense/negotiate"
)

// negotiable reports whether the choice of coding is ours to make.
func negotiable(req *http.Request) bool {
	return req.Method != http.MethodHead && req.Method != http.MethodConnect &&
		req.Header.Get("Accept-Encoding") == "" && req.Header.Get("Range") == "" && req.Header.Get("Upgrade") == ""
}

// withFields returns a copy of req that accepts those codings and makes that
// offer, if there is one.
func withFields(req *http.Request, accept, offer string) *http.Request {
	out := *req
	out.Header = make(http.Header, len(req.Header)+2)
	maps.Copy(out.Header, req.Header)
	out.Header["Accept-Encoding"] = []string{accept}
	delete(out.Header, negotiate.SessionField)
	if offer != "" {
		out.Header[negotiate.SessionField] = []string{offer}
	}
	return &out
}

// endsSession reports whether a response tells the client to delete its
// session. Clear-Site-Data counts in case a server other than ours sent it.
func endsSession(h http.Header) bool {
	return strings.TrimSpace(h.Get(negotiate.SessionField)) == negotiate.End || len(h["Clear-Site-Data"]) > 0
}

func mayHaveBody(resp *http.Response) bool {
	return resp.StatusCode != http.StatusNoContent && resp.StatusCode != http.StatusNotModified
}

func hasBody(req *http.Request) bool { return req.Body != nil && req.Body != http.NoBody }

// closeBody keeps a RoundTripper's promise to close the request's body even on errors.
func closeBody(req *http.Request) {
	if req.Body != nil {
		req.Body.Close()
	}
}
