package middleware_test

import (
	"bytes"
	"errors"
	"net/http"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/minify"
)

// minifierFunc is a Minifier for every type.
type minifierFunc func([]byte) ([]byte, error)

func (minifierFunc) Handles(string) bool                            { return true }
func (f minifierFunc) Minify(_ string, body []byte) ([]byte, error) { return f(body) }

func halve(body []byte) ([]byte, error) { return body[:len(body)/2], nil }

func TestMinifyingComesBeforeTheTagAndTheCoding(t *testing.T) {
	body := bytes.Replace(home, []byte("<body>"), []byte("<body>  <!-- gone -->  "), 1)
	short, err := minify.New().Minify("text/html", body)
	check(t, err)
	equal(t, "the comment is left", bytes.Contains(short, []byte("gone")), false)
	s := newSite(t, middleware.Options{Minifier: minify.New(), InjectScript: true}, content(body, "ETag", `"v1"`))
	for _, coding := range codings {
		r := s.visitor(coding).get("/").is(200, coding, short)
		equal(t, "plain bytes", r.event.PlainBytes, int64(len(body)))
		s.visitor(coding).get("/", "If-None-Match", r.own("ETag")).is(304, identity, nil).has("ETag", `W/"v1-dense"`)
		s.visitor(coding).get("/", "Sec-Fetch-Mode", "navigate").is(200, coding, withTag(short, ""))
	}
}

func TestFailedMinifierServesTheOriginal(t *testing.T) {
	for _, minifier := range []minifierFunc{
		func(body []byte) ([]byte, error) { return body[:1], errors.New("no") },
		func([]byte) ([]byte, error) { panic("no") },
		func(body []byte) ([]byte, error) { return bytes.Repeat(body, 2), nil },
	} {
		newSite(t, middleware.Options{Minifier: minifier}, respond(home)).visitor(gzip).get("/").is(200, gzip, home)
	}
}

func TestWhatIsNeverMinified(t *testing.T) {
	huge := bytes.Repeat(home, 400)
	flushAfter := func(n int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			respond(home[:n])(w, r)
			w.(http.Flusher).Flush()
			w.Write(home[n:])
		}
	}
	for name, c := range map[string]struct {
		handler http.HandlerFunc
		want    []byte
	}{
		"the control":     {respond(home), home[:len(home)/2]},
		"early flush":     {flushAfter(0), home},
		"late flush":      {flushAfter(5000), home},
		"event stream":    {respond(home, "Content-Type", "text/event-stream"), home},
		"over 2 MiB":      {respond(huge), huge},
		"download":        {respond(home, "Content-Disposition", "attachment"), home},
		"no-transform":    {respond(home, "Cache-Control", "no-transform"), home},
		"hashes in a CSP": {respond(home, "Content-Security-Policy", "script-src 'sha256-AAAA'"), home},
	} {
		t.Run(name, func(t *testing.T) {
			newSite(t, middleware.Options{Minifier: minifierFunc(halve)}, c.handler).visitor(identity).get("/").is(200, identity, c.want)
		})
	}
}
