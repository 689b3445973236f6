package middleware

import (
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/densehttp/dense/middleware/internal/cache"
)

// maxMinify is the largest body that is held for Options.Minifier.
const maxMinify = 2 << 20

// minifyStage holds a whole body for the minifier. A body that is flushed or
// outgrows maxMinify is a stream, and passes through as it was written.
type minifyStage struct {
	m         *Middleware
	mediaType string
	out       io.Writer
	body      []byte
	claim     cache.Claim // for the body and its short form
	streaming bool
}

func (s *minifyStage) Write(p []byte) (int, error) {
	if size := len(s.body) + len(p); !s.streaming && size <= maxMinify && s.claim.Cover(s.m.memory, 2*int64(size)) {
		s.body = append(s.body, p...)
		return len(p), nil
	}
	if err := s.Flush(); err != nil {
		return 0, err
	}
	return s.out.Write(p)
}

func (s *minifyStage) release() { s.claim.Release() }

func (s *minifyStage) Flush() error {
	body := s.body
	s.body, s.streaming = nil, true
	if len(body) == 0 {
		return nil
	}
	_, err := s.out.Write(body)
	return err
}

func (s *minifyStage) Close() error {
	if !s.streaming {
		s.minify()
	}
	return s.Flush()
}

// minify leaves the body alone if the minifier fails, even by a panic.
func (s *minifyStage) minify() {
	defer func() { _ = recover() }()
	if short, err := s.m.opts.Minifier.Minify(s.mediaType, s.body); err == nil && len(short) < len(s.body) {
		s.body = short
	}
}

// pinsInlineCode reports whether the page's policy names scripts or styles by
// their hashes, which minifying would change.
func pinsInlineCode(h http.Header) bool {
	policies := slices.Concat(h["Content-Security-Policy"], h["Content-Security-Policy-Report-Only"])
	return slices.ContainsFunc(policies, func(policy string) bool { return strings.Contains(strings.ToLower(policy), "'sha") })
}
