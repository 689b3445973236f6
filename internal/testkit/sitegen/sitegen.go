// Package sitegen makes up visits to sites that are heavier than documentation:
// shops and news sites whose pages of 150-400 KB are mostly template, with
// large inline scripts and JSON, random ids and nonces, in several languages
// and encodings. The same Options always give the same bytes.
package sitegen

import (
	"bytes"
	"fmt"
	"math/rand/v2"

	"golang.org/x/text/encoding"
)

// Kind is a type of site.
type Kind int

// The kinds of site.
const (
	Shop Kind = iota // listings and product pages under a large menu
	News             // articles among teasers and advertising slots
	App              // a small shell around its state, as inline JSON
	API              // JSON replies of a few KB
)

// Options describe a site. The zero value is an English shop.
type Options struct {
	Name     string
	Kind     Kind
	Language Language
	Legacy   bool // windows-1252, GBK, EUC-KR or windows-1251, in place of UTF-8
	Seed     uint64

	// Real material, to use in place of what would be made up.
	Sentences     []string
	Script, Style string
}

// Cases returns one site for each thing that the package varies.
func Cases() []Options {
	return []Options{
		{Name: "shop", Kind: Shop, Seed: 1},
		{Name: "news", Kind: News, Seed: 2},
		{Name: "app", Kind: App, Seed: 3},
		{Name: "api", Kind: API, Seed: 4},
		{Name: "news-zh", Kind: News, Language: Chinese, Seed: 5},
		{Name: "shop-gbk", Kind: Shop, Language: Chinese, Legacy: true, Seed: 6},
		{Name: "shop-ko", Kind: Shop, Language: Korean, Seed: 7},
		{Name: "news-euc-kr", Kind: News, Language: Korean, Legacy: true, Seed: 8},
		{Name: "shop-ru", Kind: Shop, Language: Russian, Seed: 9},
		{Name: "news-cp1251", Kind: News, Language: Russian, Legacy: true, Seed: 10},
	}
}

// Site makes the pages of one site. It is safe for concurrent use.
type Site struct {
	opts     Options
	prose    *prose
	sections []section
	// The parts of the template that never change.
	style, script, config, icons, footer string
}

// Each thing that is made up has its own stream of random numbers, so that it
// is the same wherever it appears.
const (
	streamTemplate = iota << 32
	streamPage
	streamItem
	streamWord
)

// New makes up a site.
func New(opts Options) *Site {
	s := &Site{opts: opts, prose: newProse(opts)}
	s.makeTemplate()
	return s
}

// Visit returns the first n pages.
func (s *Site) Visit(n int) [][]byte {
	pages := make([][]byte, n)
	for i := range pages {
		pages[i] = s.Page(i)
	}
	return pages
}

// Page returns page n of a visit that has no end.
func (s *Site) Page(n int) []byte {
	p := &page{writer: s.writer(streamPage + uint64(n)), number: n}
	p.write()
	if !s.opts.Legacy {
		return p.Bytes()
	}
	legacy, err := encoding.HTMLEscapeUnsupported(languages[s.opts.Language].legacy.NewEncoder()).Bytes(p.Bytes())
	if err != nil {
		panic("sitegen: " + err.Error()) // the encoder escapes what it cannot encode
	}
	return legacy
}

// ContentType is the media type of every page.
func (s *Site) ContentType() string {
	if s.opts.Kind == API {
		return "application/json; charset=" + s.charset()
	}
	return "text/html; charset=" + s.charset()
}

func (s *Site) charset() string {
	if s.opts.Legacy {
		return languages[s.opts.Language].charset
	}
	return "utf-8"
}

// writer is a buffer with its own random numbers.
type writer struct {
	bytes.Buffer
	*rand.Rand
	site *Site
}

func (s *Site) writer(stream uint64) *writer {
	return &writer{Rand: rand.New(rand.NewPCG(s.opts.Seed, stream)), site: s}
}

func (w *writer) printf(format string, args ...any) { fmt.Fprintf(w, format, args...) }
func (w *writer) between(low, high int) int         { return low + w.IntN(high-low+1) }
func (w *writer) pick(from ...string) string        { return from[w.IntN(len(from))] }

// take returns what has been written, and empties the buffer.
func (w *writer) take() string {
	defer w.Reset()
	return w.String()
}

const (
	hexDigits    = "0123456789abcdef"
	base64Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
)

func (w *writer) token(digits string, n int) string {
	b := make([]byte, n)
	for i := range b {
		b[i] = digits[w.IntN(len(digits))]
	}
	return string(b)
}

func (w *writer) uuid() string {
	h := w.token(hexDigits, 31)
	return h[:8] + "-" + h[8:12] + "-4" + h[12:15] + "-" + h[15:19] + "-" + h[19:]
}
