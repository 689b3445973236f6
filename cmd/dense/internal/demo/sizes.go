package demo

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/go-chi/chi/v5"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// sizer tells the panel what a page costs without dense. It requests the page
// once in each ordinary coding, through a middleware with default settings, and
// counts the bytes. The figure for dense comes from the browser's own worker.
type sizer struct{ pages http.Handler }

// sizes are a page's body bytes in each ordinary coding.
type sizes struct {
	Plain  int `json:"plain"`
	Gzip   int `json:"gzip"`
	Brotli int `json:"brotli"`
}

func newSizer(pages http.Handler) (*sizer, error) {
	ordinary, err := middleware.New(middleware.Options{Codings: []negotiate.Coding{negotiate.Brotli, negotiate.Gzip}})
	if err != nil {
		return nil, err
	}
	return &sizer{ordinary.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		middleware.SkipSession(w) // or a page measured twice would be cached at a higher level
		pages.ServeHTTP(w, r)
	}))}, nil
}

// ServeHTTP answers GET /sizes?path=/pkg/fmt.
func (s *sizer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	page, err := url.ParseRequestURI(r.URL.Query().Get("path"))
	if err != nil {
		http.Error(w, "want ?path=/pkg/fmt", http.StatusBadRequest)
		return
	}
	middleware.SkipSession(w) // measuring a visit must not change it
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(sizes{ // fails only if the client has gone
		Plain:  s.measure(r.Context(), page, negotiate.Identity),
		Gzip:   s.measure(r.Context(), page, negotiate.Gzip),
		Brotli: s.measure(r.Context(), page, negotiate.Brotli),
	})
}

func (s *sizer) measure(ctx context.Context, page *url.URL, coding negotiate.Coding) int {
	request := &http.Request{Method: http.MethodGet, URL: page, Header: http.Header{"Accept-Encoding": {string(coding)}}}
	body := &counter{header: http.Header{}}
	s.pages.ServeHTTP(body, request.WithContext(context.WithValue(ctx, chi.RouteCtxKey, chi.NewRouteContext())))
	return body.bytes
}

// counter is a ResponseWriter that keeps only the body's length.
type counter struct {
	header http.Header
	bytes  int
}

func (c *counter) Header() http.Header { return c.header }
func (c *counter) WriteHeader(int)     {}

func (c *counter) Write(p []byte) (int, error) {
	c.bytes += len(p)
	return len(p), nil
}
