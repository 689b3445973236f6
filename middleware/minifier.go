package middleware

import (
	"io"
	"net/http"
	"slices"
	"strings"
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
	charged   int64
	streaming bool
}

func (s *minifyStage) Write(p []byte) (int, error) {
	if !s.streaming && len(s.body)+len(p) <= maxMinify && s.charge(len(s.body)+len(p)) {
		s.body = append(s.body, p...)
		return len(p), nil
	}
	if err := s.Flush(); err != nil {
		return 0, err
	}
	return s.out.Write(p)
}

// charge makes sure of memory for a body of that size, and for its short form.
func (s *minifyStage) charge(size int) bool {
	need := int64(2*size)/holdStep*holdStep - s.charged
	if need > 0 && !s.m.memory.Reserve(need) {
		return false
	}
	s.charged += need
	return true
}

func (s *minifyStage) release() {
	if s.charged > 0 {
		s.m.memory.Release(s.charged)
	}
}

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
