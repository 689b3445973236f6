package middleware_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// addLines adds each "Name: value" line of text to h.
func addLines(h http.Header, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		if name, value, ok := strings.Cut(line, ": "); ok {
			h.Add(name, value)
		}
	}
}

// FuzzFields runs every header parser of the middleware. Whatever the fields
// say, the body must arrive intact, and be dense only where that is safe.
func FuzzFields(f *testing.F) {
	f.Add("Accept-Encoding: dense, br;q=0.5, identity;q=0\nDense-Session: d1\nSec-Fetch-Site: same-origin\nOrigin: http://example.com",
		"Cache-Control: max-age=\"60\", no-cache=\"a,b\"\nVary: Cookie\nEtag: \"a\"\nContent-Type: application/a+json; b", uint8(0))
	f.Add("Accept-Encoding: gzip\nIf-None-Match: W/\"a-dense\", \"b\"\nIf-Match: *\nCache-Control: no-cache", "Etag: \"a\"", uint8(1))
	f.Add("Service-Worker-Navigation-Preload: d1.AAAAAAAAAAAAAAAAAAAAAA.AAAAAA;c=detdc\nReferer: https://a.example/\nX-Forwarded-Host: a.example, b\nCookie: a=1; dense-end=0",
		"Dense-Session: skip, end\nExpires: Fri, 01 Jan 2100 00:00:00 GMT\nContent-Disposition: inline\nClear-Site-Data: \"*\"", uint8(2))
	f.Add("User-Agent: Chrome/1\nService-Worker-Navigation-Preload: d1", "Clear-Site-Data: \"*\"\nLocation: /", uint8(2))
	f.Add("Cookie: __Host-dense-clear=Clear-Site-Data=%22%2A%22&Location=%2F&for=8a5edab282632443", "", uint8(0))
	m := newMiddleware(f, middleware.Options{Memory: 16 << 20, Identity: userField})
	body := home[:300]
	f.Fuzz(func(t *testing.T, request, response string, pick uint8) {
		statuses := []int{http.StatusOK, http.StatusNotModified, http.StatusFound, http.StatusNotFound}
		status := statuses[int(pick)%len(statuses)]
		r, rec := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		addLines(r.Header, request)
		m.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			equal(t, "session fields that reach the handler", len(r.Header[negotiate.SessionField]), 0)
			addLines(w.Header(), response)
			setFields(w.Header(), "Content-Encoding", "", "Content-Length", "")
			if w.WriteHeader(status); status != http.StatusNotModified {
				w.Write(body)
			}
		})).ServeHTTP(rec, r)

		h := rec.Result().Header
		if h.Get(negotiate.SessionField) == "again" || rec.Code == http.StatusSeeOther {
			// A response that clears storage was withheld, or is being replayed.
			equal(t, "body bytes", rec.Body.Len(), 0)
			equal(t, "no-store", strings.Contains(h.Get("Cache-Control"), "no-store"), true)
			return
		}
		coding := negotiate.Coding(h.Get("Content-Encoding"))
		if got, err := decoded(rec); status != http.StatusNotModified && (err != nil || !bytes.Equal(got, body)) {
			t.Fatalf("the body is %q, with the error %v", got, err)
		}
		if vary := strings.ToLower(h.Get("Vary")); !strings.Contains(vary, "accept-encoding") && !strings.Contains(vary, "*") {
			t.Fatalf("Vary is %q", vary)
		}
		if tag := h.Get("Etag"); coding != "" && tag != "" && !strings.HasPrefix(tag, "W/") {
			t.Fatalf("%s has the strong tag %s", coding, tag)
		}
		if coding != "" && negotiate.ParseAccept(r.Header["Accept-Encoding"]).Refuses(coding) {
			t.Fatalf("%s was refused", coding)
		}
		if coding == dense {
			equal(t, "Cache-Control", h.Get("Cache-Control"), "no-store, no-transform")
			equal(t, "cross-site", r.Header.Get("Sec-Fetch-Site") == "cross-site", false)
		}
	})
}
