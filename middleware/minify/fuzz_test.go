package minify

import (
	"bytes"
	"strings"
	"testing"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/js"
	"golang.org/x/net/html"
	"pgregory.net/rapid"

	_ "github.com/densehttp/dense/internal/testkit/seeded"
)

// program is a script as a full parser understands it.
func program(code []byte) (string, error) {
	tree, err := js.Parse(parse.NewInputBytes(bytes.Clone(code)), js.Options{})
	if err != nil {
		return "", err
	}
	return tree.String(), nil
}

func checkScript(t rapid.TB, code []byte) {
	want, err := program(code)
	short, refusal := New().Minify("text/javascript", code)
	if err != nil || refusal != nil || bytes.Contains(code, []byte("/*!")) || bytes.Contains(code, []byte("//!")) {
		return
	}
	if got, err := program(short); got != want {
		t.Fatalf("%q became %q, which is %s, %v\nand not %s", code, short, got, err, want)
	}
}

func TestScriptsParseAlike(t *testing.T) {
	operands := []string{"a", "1", "1.", ".5", "'b  c'", "/ d/", "/e/g", "`f ${ g }`", "( h )", "[ i ]", "j ++", "-- k", "+ l", "- m", "! n", "typeof o", "p . in", "q ?. r"}
	joints := []string{"+", "-", "/", "*", "<", ">", "=", "in", ",", ";", "\n", "; if ( s )", "; return", "; { } ", "; let t\n"}
	gaps := []string{" ", " ", "  ", "\n", "/* u */", " /* \n */ ", " // v\n"}
	rapid.Check(t, func(t *rapid.T) {
		code := "function w() {"
		for range rapid.IntRange(1, 3).Draw(t, "length") {
			for _, choices := range [][]string{operands, gaps, joints, gaps} {
				code += rapid.SampledFrom(choices).Draw(t, "part")
			}
		}
		checkScript(t, []byte(code+rapid.SampledFrom(operands).Draw(t, "last")+"\n}"))
	})
}

func FuzzScript(f *testing.F) {
	f.Add([]byte("for await (a of b) / c/.d; e = f ++\n+ g /* h */ / 2 // i\nj`k ${ l }`"))
	f.Fuzz(func(t *testing.T, code []byte) { checkScript(t, code) })
}

// document is a page's tree without comments, inline code and the length of white space.
func document(page []byte) string {
	tree, err := html.Parse(bytes.NewReader(page))
	if err != nil {
		return err.Error()
	}
	var outline strings.Builder
	for n := range tree.Descendants() {
		switch {
		case n.Type == html.ElementNode:
			outline.WriteString(html.Token{Type: html.StartTagToken, Data: n.Data, Attr: n.Attr}.String())
		case n.Type == html.TextNode && n.Parent.Data != "script" && n.Parent.Data != "style":
			outline.WriteString(strings.Join(strings.Fields(n.Data), ""))
		}
	}
	return outline.String()
}

func FuzzPage(f *testing.F) {
	f.Add([]byte(`<!doctype html><!-- a --><style>a { b : c }</style><p d="e  f">g  &amp; <svg><title>h</title></svg><textarea> i </textarea>`))
	f.Add([]byte(`<script>a < / b/ // c</script><select><option>d  e`))
	f.Fuzz(func(t *testing.T, page []byte) {
		if short, err := New().Minify("text/html", page); err == nil && document(short) != document(page) {
			t.Fatalf("%q became %q", page, short)
		}
	})
}
