package minify_test

import (
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/densehttp/dense/middleware/minify"
)

const (
	page   = "text/html"
	script = "text/javascript"
	style  = "text/css"
	image  = "image/svg+xml"
)

func ExampleNew() {
	// Give it to the middleware as middleware.Options{Minifier: minify.New()}.
	short, err := minify.New().Minify("text/css", []byte("a {\n  color : red /* links */\n}\n"))
	fmt.Println(string(short), err)
	// Output: a{color:red} <nil>
}

func TestMinify(t *testing.T) {
	m := minify.New()
	var running sync.WaitGroup
	for _, c := range []struct{ mediaType, body, want string }{
		{page, "<body>  <!-- a --><p>b   c \n d</p><pre> d  <b>e  </b></pre>  ", "<body> <p>b c\nd</p><pre> d  <b>e  </b></pre> "},
		{page, "<style>a { top : 0px }</style><script>let  a = 1 ;</script>", "<style>a{top:0px}</style><script>let a=1;</script>"},
		{page, `<script>var a = "\u00e9 \x3C!-- \x3C/script>" ; b < /script>/</script>`, `<script>var a="\u00e9 \x3C!-- \x3C/script>";b< /script>/</script>`},
		{page, "<link rel=stylesheet href=a><!-- a --><div>b   c</div>", "<link rel=stylesheet href=a><div>b   c</div>"},
		{script, "// a\nalert( 1 ) ;", "alert(1);"},
		{script, "/*! licence */\nfunction f ( $http ) {\n  return /* a\n */ isNaN( $http )\n}", "/*! licence */\nfunction f($http){return\nisNaN($http)}"},
		{script, "a + +b - -c\n++d\n1 .e ; /f/ in g ; h ? .5 : i", "a+ +b- -c\n++d\n1 .e;/f/ in g;h? .5:i"},
		{script, "if (a) / b /.c ; (a) / b / c ; a.if (b) / c / d", "if(a)/ b /.c;(a)/b/c;a.if(b)/c/d"},
		{script, "`a  ${ b + `c  ${ / d/ }` }  //`", "`a  ${b+`c  ${/ d/}`}  //`"},
		{script, "\ufeff a( \"é\" )", "\ufeffa(\"é\")"},
		{"application/x-javascript", "alert( 1 )", "alert(1)"},
		{style, "a :hover , b/**/c /* d */ e { margin : 0  calc(1px + 2px) ; --f: a , b ; --g: ; --h: { i ; j } }", "a :hover,b/**/c e{margin:0 calc(1px + 2px);--f: a , b ;--g: ;--h: { i ; j } }"},
		{style, "@media (a) and (b) { c { d :e { f : url( 'g ; h' ) } } }", "@media (a) and (b){c{d :e{f:url( 'g ; h' )}}}"},
		{image, `<svg> <!-- a --> <path d="M 1 1"/> <text><a>b</a> <a>c</a></text> </svg>`, `<svg><path d="M 1 1"/><text><a>b</a> <a>c</a></text></svg>`},
		{"application/json", `{ "a b" : [ 1000 , 1.50 , 12345678901234567890, "\u00e9<" ] }`, `{"a b":[1000,1.50,12345678901234567890,"\u00e9<"]}`},
		{"application/problem+json", `[ ]`, `[]`},
	} {
		for range 2 {
			running.Go(func() {
				body := []byte(c.body)
				got, err := m.Minify(c.mediaType, body)
				if err != nil || string(got) != c.want || string(body) != c.body || !m.Handles(c.mediaType) {
					t.Errorf("%s: got %q, %v, want %q; the input is now %q", c.mediaType, got, err, c.want, body)
				}
			})
		}
	}
	running.Wait()
}

func TestWhatHasMeaningStays(t *testing.T) {
	for _, body := range []string{
		`<form action="" method="GET"><input type="radio" value="on" name=" a  b " pattern="a  b" disabled="false"></form>`,
		"<select><option>a   b</option></select><textarea>\n\n a  b</textarea><title>a  b</title>",
		`<p title="&eacute;">&eacute; &lt;<a href="http://a.example/?b&amp;c">d</a>`,
		`<div style="white-space: pre">a   b</div>`,
		`<p>Hello <!-- -->a   b</p><script src=app.js></script>`,
		`<p onclick=a()>b   c<!-- d --></p>`,
		`<script type=text/template><p>a   b</p></script><script type=application/json>{ "a" : 1 }</script>`,
		`<p>&am<!-- a -->p; <<!-- b -->p><!--#include file="c" --><!--[if IE]> d <![endif]-->`,
		`<svg><text xml:space=preserve>a   b</text><style>a { b : "&quot; " }</style></svg>`,
		`<iframe><p>a   b</iframe><p unfinished  `,
	} {
		if got, err := minify.New().Minify(page, []byte(body)); err != nil || string(got) != body {
			t.Errorf("%q became %q, %v", body, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	m := minify.New()
	for _, c := range []struct{ mediaType, body string }{
		{"text/plain", "a  b"},
		{script, "function ( {"},
		{script, "a = \"\x95\x5c\""}, // Shift_JIS, ending in the byte of a backslash
		{script, "{} / a / b"},
		{script, "a <!-- b"},
		{script, "a( )\n//# sourceMappingURL=a.map"},
		{style, ` @charset "koi8-r";`},
		{image, `<svg> <script/> </svg>`},
		{page, "<\x00p\x00>\x00"},
		{"application/json", `{ "cut" : `},
		{"application/json", "1\n2\n"},
		{page, `<meta http-equiv=content-security-policy content="script-src &#39;SHA256-AAAA'">`},
	} {
		if got, err := m.Minify(c.mediaType, []byte(c.body)); err == nil {
			t.Errorf("%s: %q became %q", c.mediaType, c.body, got)
		}
	}
	if m.Handles("text/plain") || m.Handles("application/x-ndjson") {
		t.Error("it handles a type that it cannot minify")
	}
}

func TestFilesThatAPagePinsKeepTheirHash(t *testing.T) {
	m, pinned := minify.New(), []byte("alert( 1 )")
	sum := sha512.Sum384(pinned)
	if _, err := m.Minify(page, []byte(`<script src=a.js integrity="sha384-`+base64.StdEncoding.EncodeToString(sum[:])+`"></script>`)); err != nil {
		t.Fatal(err)
	}
	if got, err := m.Minify(script, pinned); err == nil {
		t.Errorf("the pinned script became %q", got)
	}
	if got, err := m.Minify(script, []byte("alert( 2 )")); string(got) != "alert(2)" {
		t.Errorf("another script: %q, %v", got, err)
	}
}

// A minifier that works on a part again for each level of nesting also copies it again.
func TestWorkIsLinear(t *testing.T) {
	allocated := func(mediaType, body string) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _ = minify.New().Minify(mediaType, []byte(body))
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	for mediaType, units := range map[string][]string{
		page:   {"<iframe>a b ", "<svg>", "<!--[if a]>", "<noscript><p>", "<script>'</script>", "<pre></svg>", "<a b=c d"},
		script: {"(", "a=>", "`${", "var a;"},
		style:  {"a{", ":is(", "--a:{", "a:b "},
		image:  {"<g>", "<g xmlns:a='b'>"},
	} {
		for _, unit := range units {
			if small, large := allocated(mediaType, strings.Repeat(unit, 1000)), allocated(mediaType, strings.Repeat(unit, 8000)); large > 24*small {
				t.Errorf("%s of %q: %d bytes allocated, and %d for 8 times the input", mediaType, unit, small, large)
			}
		}
	}
}
