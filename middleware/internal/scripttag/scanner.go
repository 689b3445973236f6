package scripttag

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const (
	utf8BOM    = "\xef\xbb\xbf"
	whitespace = " \t\n\f\r"
)

type finding int

const (
	nothingYet finding = iota // the head goes on
	place                     // the tag goes here
	noPlace                   // the page must be left alone
)

// scanner walks a page's head, one complete element at a time.
type scanner struct {
	src    string
	policy policy
	offset int  // bytes of the page that are behind it
	begun  bool // a doctype or an element is among them
}

func (s *scanner) tag() string {
	if s.policy.nonce != "" {
		return `<script src="` + s.src + `" nonce="` + s.policy.nonce + `" async></script>`
	}
	return `<script src="` + s.src + `" async></script>`
}

// scan reads data, which follows what it has passed so far. It returns how many
// more bytes it has passed, and what it found after them.
func (s *scanner) scan(data []byte) (n int, found finding) {
	if s.offset == 0 {
		switch {
		case len(data) < len(utf8BOM):
			return 0, nothingYet
		case startsAsUTF16(data):
			return 0, noPlace
		case bytes.HasPrefix(data, []byte(utf8BOM)):
			n = len(utf8BOM)
		}
	}
	t := newTokens(data, n)
	for {
		n = len(data) - len(bytes.TrimLeft(data[n:], whitespace))
		found, complete := s.next(t)
		switch {
		case found == place:
			return s.keepCharset(t, n)
		case found == noPlace:
			return 0, noPlace
		case !complete:
			s.offset += n
			return n, nothingYet
		}
		n = t.end
	}
}

// startsAsUTF16 looks for a byte-order mark, or for the NUL half of a "<".
func startsAsUTF16(data []byte) bool {
	mark := string(data[:2])
	return mark == "\xfe\xff" || mark == "\xff\xfe" || data[0] == 0 || data[1] == 0
}

// settle judges the place that scan has reached, when it can go no further.
func (s *scanner) settle() finding {
	if s.begun {
		return place
	}
	return noPlace // a doctype may yet come
}

// next reads one token, or one element with its text. It finds a place if that
// does not belong to the head.
func (s *scanner) next(t *tokens) (found finding, complete bool) {
	switch t.next() {
	case html.ErrorToken:
		return nothingYet, false
	case html.TextToken:
		text := bytes.TrimLeft(t.raw(), whitespace)
		if len(text) == 0 {
			return nothingYet, true
		}
		if t.cut() && text[0] == '<' && len(text) <= len("</") {
			return nothingYet, false // the start of a tag
		}
		return place, true
	case html.CommentToken:
		return nothingYet, !t.cut()
	case html.DoctypeToken:
		s.begun = s.begun || !t.cut()
		return nothingYet, !t.cut()
	case html.EndTagToken:
		if slices.Contains([]string{"/head", "/body", "/html", "/br"}, t.name) {
			return place, true
		}
		return nothingYet, true // browsers ignore any other here
	}
	switch t.name {
	case "html", "head", "link":
	case "meta":
		if strings.EqualFold(t.attr("http-equiv"), "content-security-policy") && !s.policy.admit(t.attr("content")) {
			return noPlace, true
		}
	case "script", "style", "title", "noscript", "noframes":
		if t.name == "script" && strings.HasSuffix(t.attr("src"), s.src) {
			return noPlace, true // the page has the tag already
		}
		if !t.skipText() {
			return nothingYet, false
		}
	default:
		// This includes <base>, after which src might name another origin.
		return place, true
	}
	s.begun = true
	return nothingYet, true
}

// keepCharset takes the place at n, unless the tag would push a charset
// declaration that follows out of the bytes in which browsers look for one.
// The place is then after that declaration.
func (s *scanner) keepCharset(t *tokens, n int) (int, finding) {
	based := false
	for s.offset+t.end <= prescanLength && t.kind != html.ErrorToken {
		based = based || t.name == "base"
		if t.declaresCharset() && s.offset+t.end+len(s.tag()) > prescanLength {
			if based {
				return 0, noPlace
			}
			return t.end, place
		}
		t.next()
	}
	return n, place
}

// tokens is a tokenizer that knows where in data each token lies.
type tokens struct {
	z          *html.Tokenizer
	data       []byte
	read       int  // bytes that z has taken
	exhausted  bool // z has asked for more than there is
	kind       html.TokenType
	name       string // of a tag, after a slash if it is an end tag
	attrs      []html.Attribute
	start, end int
}

func newTokens(data []byte, start int) *tokens {
	t := &tokens{data: data, read: start, end: start}
	t.z = html.NewTokenizer(t)
	return t
}

// Read feeds the tokenizer.
func (t *tokens) Read(p []byte) (int, error) {
	n := copy(p, t.data[t.read:])
	if t.read += n; n == 0 {
		t.exhausted = true
		return 0, io.EOF
	}
	return n, nil
}

func (t *tokens) next() html.TokenType {
	t.kind = t.z.Next()
	t.start, t.end = t.end, t.end+len(t.z.Raw())
	t.name, t.attrs = "", nil
	if t.kind == html.StartTagToken || t.kind == html.SelfClosingTagToken {
		token := t.z.Token()
		t.name, t.attrs = token.Data, token.Attr
	} else if t.kind == html.EndTagToken {
		t.name = "/" + t.z.Token().Data
	}
	return t.kind
}

func (t *tokens) raw() []byte { return t.data[t.start:t.end] }

// cut reports whether the token was ended by the end of the data.
func (t *tokens) cut() bool { return t.exhausted && t.end == len(t.data) }

// skipText reads to the end tag of an element that holds only text.
func (t *tokens) skipText() bool {
	for t.next() != html.EndTagToken {
		if t.kind == html.ErrorToken {
			return false
		}
	}
	return true
}

func (t *tokens) attr(key string) string {
	for _, a := range t.attrs {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

func (t *tokens) declaresCharset() bool {
	return t.name == "meta" && (t.attr("charset") != "" || strings.Contains(strings.ToLower(t.attr("content")), "charset"))
}
