package minify_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/densehttp/dense/middleware/minify"
)

func ExampleNew() {
	// Give it to the middleware as middleware.Options{Minifier: minify.New()}.
	short, err := minify.New().Minify("text/css", []byte("a {\n  color : #ff0000 ;\n}\n"))
	fmt.Println(string(short), err)
	// Output: a{color:red} <nil>
}

func TestMinify(t *testing.T) {
	m := minify.New()
	var running sync.WaitGroup
	for _, c := range []struct{ mediaType, body, want string }{
		{"text/html", "<html><body> <!-- a -->\n <p>b   c</p><pre> d  e</pre><input type=\"text\"></body></html>", "<html><body> <p>b c</p><pre> d  e</pre><input type=text></body></html>"},
		{"text/html", "<style>a { top : 0px }</style><script>let  a = 1 ;</script>", "<style>a{top:0}</style><script>let a=1</script>"},
		{"text/javascript", "// a\nalert( 1 ) ;", "alert(1)"},
		{"application/x-javascript", "alert( 1 ) ;", "alert(1)"},
		{"image/svg+xml", `<svg xmlns="http://www.w3.org/2000/svg"> <!-- a --> <path d="M 1 1"/> </svg>`, `<svg xmlns="http://www.w3.org/2000/svg"><path d="M1 1"/></svg>`},
		{"application/json", `{ "a b" : [ 1000 , 1.50 , 12345678901234567890 ] }`, `{"a b":[1000,1.50,12345678901234567890]}`},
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

func TestRefusals(t *testing.T) {
	m := minify.New()
	for _, c := range []struct{ mediaType, body string }{
		{"text/plain", "a  b"},
		{"text/javascript", "function ( {"},
		{"text/javascript", "a = \"\x95\x5c\""}, // Shift_JIS, ending in the byte of a backslash
		{"text/html", "<\x00p\x00>\x00"},
		{"application/json", `{ "cut" : `},
		{"application/json", "1\n2\n"},
		{"text/html", "<p>Hello <!-- -->Ann</p>"},
		{"text/html", `<meta http-equiv=content-security-policy content="script-src 'sha256-AAAA'">`},
	} {
		if got, err := m.Minify(c.mediaType, []byte(c.body)); err == nil {
			t.Errorf("%s: %q became %q", c.mediaType, c.body, got)
		}
	}
	if m.Handles("text/plain") || m.Handles("application/x-ndjson") {
		t.Error("it handles a type that it cannot minify")
	}
}
