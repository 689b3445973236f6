// Package replay predicts what dense proxy would send for a site. It puts the
// real proxy between the site's recorded responses and a simulated browser, so
// every decision of the server's is the one that it would really make.
package replay

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"strconv"
)

// What a request is for, as in Sec-Fetch-Dest.
const (
	Document = "document"
	Fetch    = "empty"
	Script   = "script"
	Style    = "style"
)

// Site is the record of one visit.
type Site struct {
	Origin *url.URL    // only a scheme and a host
	Header http.Header // what the visitor adds to each request, such as a cookie
	Pages  []*Response
	Assets map[string]*Response // by the URI that pages name
}

// Response is a response with status 200.
type Response struct {
	URI    string
	Dest   string
	Header http.Header
	Wire   []byte   // the body as it was sent
	Plain  []byte   // and decoded
	Needs  []string // the URIs of the scripts and styles that it loads
}

// needs lists the recorded assets that a page loads, directly or not, once each.
func (s *Site) needs(page *Response) []*Response {
	all, seen := []*Response{page}, map[string]bool{}
	for i := 0; i < len(all); i++ {
		for _, uri := range all[i].Needs {
			if asset := s.Assets[uri]; asset != nil && !seen[asset.URI] {
				all, seen[asset.URI] = append(all, asset), true
			}
		}
	}
	return all[1:]
}

// upstream answers as the site did, by URI. It takes the site to honour its own validators.
type upstream map[string]*Response

func newUpstream(s *Site) upstream {
	u := upstream{}
	for _, r := range s.Assets {
		u[r.URI] = r
	}
	for _, r := range s.Pages {
		u[r.URI] = r
	}
	return u
}

func (u upstream) RoundTrip(req *http.Request) (*http.Response, error) {
	resp := &http.Response{StatusCode: http.StatusNotFound, Header: http.Header{}, Body: http.NoBody, Request: req}
	r := u[req.URL.RequestURI()]
	if r == nil {
		return resp, nil
	}
	resp.Header = r.Header.Clone()
	if req.Header["If-None-Match"] != nil || req.Header["If-Modified-Since"] != nil {
		resp.StatusCode = http.StatusNotModified
		resp.Header.Del("Content-Length")
		return resp, nil
	}
	resp.StatusCode, resp.Body, resp.ContentLength = http.StatusOK, io.NopCloser(bytes.NewReader(r.Wire)), -1
	if n, err := strconv.ParseInt(r.Header.Get("Content-Length"), 10, 64); err == nil {
		resp.ContentLength = n // without one, the proxy takes the body for a stream
	}
	return resp, nil
}
