package scripttag

import (
	"io"
	"strings"

	"golang.org/x/net/html"
)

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

// newTokens reads data from start, which is in the text of the element inside, if one is named.
func newTokens(data []byte, start int, inside string) *tokens {
	t := &tokens{data: data, read: start, end: start}
	if inside == "" {
		t.z = html.NewTokenizer(t)
		return t
	}
	t.z = html.NewTokenizer(io.MultiReader(strings.NewReader("<"+inside+">"), t))
	t.z.Next()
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
