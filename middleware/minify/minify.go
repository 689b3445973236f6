// Package minify shrinks HTML, CSS, JavaScript, SVG and JSON for package
// middleware, with github.com/tdewolff/minify:
//
//	dense, err := middleware.New(middleware.Options{Minifier: minify.New()})
//
// It is a package of its own so that only programs that want it compile it in.
// Minifying changes a file's hash, so mark files that pages load with an
// integrity attribute "Cache-Control: no-transform".
package minify

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/tdewolff/minify/v2"
	"github.com/tdewolff/minify/v2/css"
	"github.com/tdewolff/minify/v2/html"
	"github.com/tdewolff/minify/v2/js"
	minifyjson "github.com/tdewolff/minify/v2/json"
	"github.com/tdewolff/minify/v2/svg"
)

var (
	scriptTypes = regexp.MustCompile(`^(application|text)/(x-)?(java|ecma)script$`)
	jsonTypes   = regexp.MustCompile(`[/+]json$`)

	// exactPageSigns show that a script will compare the page with what the
	// server wrote: the comments by which React, Vue, Svelte, Lit and Knockout
	// find their places, and the hashes of a policy in a meta element.
	exactPageSigns = []string{
		"<!--$", "<!-- -->", "<!--[-->", "<!---->", "<!--lit-", "<!-- ko ",
		"'sha256-", "'sha384-", "'sha512-",
	}
)

// Minifier implements middleware.Minifier. It is safe for concurrent use.
type Minifier struct{ m *minify.M }

// New returns a Minifier that keeps what styles and scripts may depend on:
// optional tags, default attributes, and the spelling of JSON numbers.
func New() *Minifier {
	m := minify.New()
	m.Add("text/html", &html.Minifier{
		KeepSpecialComments: true,
		KeepDefaultAttrVals: true,
		KeepDocumentTags:    true,
		KeepEndTags:         true,
		KeepWhitespace:      true, // one space of each run: it shows between inline blocks
	})
	m.AddFunc("text/css", css.Minify)
	m.AddFunc("image/svg+xml", svg.Minify)
	m.AddFuncRegexp(scriptTypes, js.Minify)
	m.AddRegexp(jsonTypes, &minifyjson.Minifier{KeepNumbers: true})
	return &Minifier{m}
}

// Handles reports whether mediaType is one of the five kinds.
func (m *Minifier) Handles(mediaType string) bool {
	_, _, minifier := m.m.Match(mediaType)
	return minifier != nil
}

// Minify returns body minified. It fails for a body that it cannot parse, that
// is not UTF-8, or that is a page whose scripts need it exactly as it is.
func (m *Minifier) Minify(mediaType string, body []byte) ([]byte, error) {
	if err := check(mediaType, body); err != nil {
		return nil, fmt.Errorf("minify: %s: %w", mediaType, err)
	}
	out := bytes.NewBuffer(make([]byte, 0, len(body)))
	// The library works in place on a bytes.Buffer, but copies from a bytes.Reader.
	if err := m.m.Minify(mediaType, out, bytes.NewReader(body)); err != nil {
		return nil, fmt.Errorf("minify: %s: %w", mediaType, err)
	}
	return out.Bytes(), nil
}

func check(mediaType string, body []byte) error {
	switch {
	case !utf8.Valid(body) || bytes.IndexByte(body, 0) >= 0 || bytes.IndexByte(body, '\x1b') >= 0:
		// UTF-16 and ISO-2022-JP can pass for UTF-8, but for their NULs and escapes.
		return errors.New("the body is not UTF-8 text")
	case jsonTypes.MatchString(mediaType) && !json.Valid(body):
		return errors.New("the body is not one JSON value")
	case mediaType == "text/html":
		for _, sign := range exactPageSigns {
			if bytes.Contains(body, []byte(sign)) {
				return fmt.Errorf("the page holds %q, so scripts may need it unchanged", sign)
			}
		}
	}
	return nil
}
