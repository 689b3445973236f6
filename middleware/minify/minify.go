// Package minify shrinks HTML, CSS, JavaScript, SVG and JSON for package
// middleware:
//
//	dense, err := middleware.New(middleware.Options{Minifier: minify.New()})
//
// It removes comments and white space, and only where nothing can depend on
// them. No name, literal, attribute or value is rewritten: a minifier that does
// so belongs in a build, where its output is tested. Its time is linear in the
// size of a body.
//
// Minifying changes a file's hash. Files whose hashes have appeared in an
// earlier body are left alone, but it cannot know of pages that it has not seen.
// So mark files that are loaded with an integrity attribute
// "Cache-Control: no-transform".
package minify

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"unicode/utf8"
)

var (
	scriptTypes = regexp.MustCompile(`^(application|text)/(x-)?(java|ecma)script$`)
	jsonTypes   = regexp.MustCompile(`[/+]json$`)
)

// Minifier implements middleware.Minifier. It is safe for concurrent use.
type Minifier struct{ pins *pins }

// New returns a Minifier.
func New() *Minifier { return &Minifier{new(pins)} }

func minifierFor(mediaType string) func([]byte) ([]byte, error) {
	switch {
	case mediaType == "text/html":
		return minifyHTML
	case mediaType == "text/css":
		return minifyCSS
	case mediaType == "image/svg+xml":
		return minifySVG
	case scriptTypes.MatchString(mediaType):
		return minifyJS
	case jsonTypes.MatchString(mediaType):
		return minifyJSON
	}
	return nil
}

// Handles reports whether mediaType is one of the five kinds.
func (m *Minifier) Handles(mediaType string) bool { return minifierFor(mediaType) != nil }

// Minify returns body minified. It fails for a body that it cannot read with
// certainty, that is not UTF-8, or whose exact bytes something depends on.
func (m *Minifier) Minify(mediaType string, body []byte) ([]byte, error) {
	short, err := m.minify(mediaType, body)
	if err != nil {
		return nil, fmt.Errorf("minify: %s: %w", mediaType, err)
	}
	return short, nil
}

func (m *Minifier) minify(mediaType string, body []byte) ([]byte, error) {
	m.pins.learn(body)
	minify := minifierFor(mediaType)
	switch {
	case minify == nil:
		return nil, errors.New("not a type that can be minified")
	case !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0 || bytes.IndexByte(body, '\x1b') >= 0:
		// UTF-16 and ISO-2022-JP can pass for UTF-8, but for their NULs and escapes.
		return nil, errors.New("the body is not UTF-8 text")
	case mediaType != "text/html" && m.pins.hold(body):
		return nil, errors.New("a page names the body by its hash")
	}
	// A byte-order mark overrides any other charset, so it stays. The lexers put an end
	// mark after their input, if its slice has room.
	text := bytes.TrimPrefix(body, []byte("\ufeff"))
	short, err := minify(slices.Clip(text))
	if len(text) < len(body) {
		short = append([]byte("\ufeff"), short...)
	}
	return short, err
}

func minifyJSON(body []byte) ([]byte, error) {
	out := bytes.NewBuffer(make([]byte, 0, len(body)))
	err := json.Compact(out, body)
	return out.Bytes(), err
}

// checkUnmapped fails for a script or a style sheet that has a source map.
func checkUnmapped(code []byte) error {
	if bytes.Contains(code, []byte("sourceMappingURL=")) {
		return errors.New("a source map depends on its positions")
	}
	return nil
}

// isNotice reports whether a comment in a script or a style sheet asks to be kept, as licences do.
func isNotice(comment []byte) bool {
	return (len(comment) > 2 && comment[2] == '!') || bytes.Contains(comment, []byte("@license")) || bytes.Contains(comment, []byte("@preserve"))
}
