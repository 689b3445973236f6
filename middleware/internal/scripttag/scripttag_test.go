package scripttag

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

const (
	src = "/_dense/dense.js"
	tag = `<script src="/_dense/dense.js" async></script>`
)

// inject writes page in pieces of that size.
func inject(page string, size int, flush bool, h http.Header) string {
	var out strings.Builder
	w, _ := New(&out, src, "https", "shop.example", h)
	if w == nil {
		return page
	}
	for piece := range slices.Chunk([]byte(page), size) {
		w.Write(piece)
		if flush {
			_ = w.Flush()
		}
	}
	_ = w.Close()
	return out.String()
}

// expect takes a page in which ^ marks the tag's place, if it has one.
func expect(t *testing.T, marked string, flush bool) {
	t.Helper()
	page, want := strings.Replace(marked, "^", "", 1), strings.Replace(marked, "^", tag, 1)
	for _, size := range []int{1, 2, 3, 7, 1000, 1 << 20} {
		if size < 1000 && len(page) > 10_000 {
			continue
		}
		got := inject(page, size, flush, nil)
		if flush { // a </head> that has been sent puts the tag after it, from where browsers move it back
			got = regexp.MustCompile(`(?i)(</head *>)(`+tag+`)`).ReplaceAllString(got, "$2$1")
		}
		if got != want {
			t.Errorf("in pieces of %d, flushed %v:\n got %.300q\nwant %.300q", size, flush, got, want)
			return
		}
	}
}

func TestPlace(t *testing.T) {
	for _, marked := range []string{
		`<!doctype html><html><head><title>a</title>^</head><body>b`,
		"<!DOCTYPE HTML PUBLIC \"-//W3C//DTD HTML 4.01//EN\">\r\n<HTML><HEAD><TITLE>a</TITLE>\r\n^</HEAD >",
		`<!doctype html><title>no head</title>^<p>b`,
		"<!doctype html>\n ^just text",
		`<!doctype html>^`,
		`<html lang=en>^<header>not a head</header>`,
		`^<body>b`,
		`^a < b`,
		`<title>a</title>^< b`,
		utf8BOM + `<!doctype html>^<p>`,
		utf8BOM + `^<p>`,
		`<!-- <head> </head> --> <!doctype html><head>^</head>`,
		`<?xml version="1.0"?><!DOCTYPE html><html xmlns="a"><head><link href="a"/>^</head>`,
		`<!doctype html><!--[if IE]><html class=ie><![endif]--><!--[if !IE]><!--><html><!--<![endif]-->^<body>`,
		`<head><script>a = "</head><body>"</script><style>/* </head> */</style><title><p></title>^</head>`,
		`<head><script><!-- <script></script> </head> --></script>^</head>`,
		`<head><noscript><img src=a></noscript><meta content="></head>">^</head>`,
		`</p><head><template><p>a<template></head></template><textarea></template></textarea></template>^</head>`,
		`<head><template><meta http-equiv=Content-Security-Policy content="script-src 'none'"></template>^<p>`,
		"<head></head>\n<link rel=icon>\n^<body>",
		`<head><style>` + strings.Repeat("a{}", 50_000) + `</STYLE>^</head>`,
		`<head><base href="/app/"><base target=_top><base href="https://shop.example/">^</head>`,
		`<!doctype html>^<frameset></frameset>`,
		`<head>^<!-- never closed`,
		`<head><title>` + strings.Repeat("a", 960) + `</title><meta charset=koi8-r>^</head>`,
		`<head><meta http-equiv=Content-Security-Policy content="script-src 'self'">^</head>`,

		``,
		`<!-- only a comment -->`,
		`<!doct`,
		`<head><script>never closed`,
		`<head><template>never closed`,
		`<head><script src="https://shop.example/_dense/dense.js" async></script></head>`,
		`<head><META HTTP-EQUIV="content-security-policy" CONTENT="default-src 'none'"></head>`,
	} {
		expect(t, marked, false)
		expect(t, marked, true)
	}
}

func TestTagPrecedesABaseOnAnotherOrigin(t *testing.T) {
	long := `<style>` + strings.Repeat("a{}", 1000) + `</style>`
	for _, href := range []string{"https://cdn.example/", ` \\cdn.example`, "///cdn.example", "http://shop.example/"} {
		base := `<base href="` + href + `">`
		expect(t, `<head><title>a</title>^`+base+long+`</head><body>`, false)
		expect(t, `<head>^`+base, false)
		expect(t, base+`<title>`+strings.Repeat("a", 985-len(base))+`</title><meta charset=koi8-r>`, false)
		if got := inject(base+"<body>", len(base), true, nil); got != base+"<body>" {
			t.Errorf("flushed after the base: %s", got)
		}
	}
}

func TestLateCharsetStaysWhereBrowsersLook(t *testing.T) {
	filler := strings.Repeat("a", 960)
	expect(t, `^<p>early enough<meta charset=koi8-r>`, false)
	expect(t, `<p>`+filler+`<meta charset=koi8-r>^<p>`, false)
	expect(t, `<p>`+filler[40:]+`<meta http-equiv=Content-Type content="text/html; CHARSET=koi8-r">^`, false)
	expect(t, `^<p>`+filler+filler+`<meta charset=koi8-r>too late anyway`, false)
	expect(t, `<p><base href=//cdn.example>`+filler[3:]+`<meta charset=koi8-r>`, false)
}

func TestEncodings(t *testing.T) {
	encode := func(e encoding.Encoding, page string) string {
		encoded, err := e.NewEncoder().String(page)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for e, text := range map[encoding.Encoding]string{
		japanese.ShiftJIS: "表示ソフト", japanese.ISO2022JP: "実際の写真", japanese.EUCJP: "日本語",
		korean.EUCKR: "한국어", simplifiedchinese.GBK: "中文丂", charmap.Windows1251: "Привет",
	} {
		expect(t, encode(e, "<title>"+text+"</title>^<p>"+text), true)
	}
	expect(t, encode(charmap.Windows1251, "^яяя"), true)
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			expect(t, encode(unicode.UTF16(order, mark), "<!doctype html><head></head>"), true)
		}
	}
}

func TestContentSecurityPolicy(t *testing.T) {
	withNonce := strings.Replace(tag, " async", ` nonce="aB+/1=" async`, 1)
	for policy, want := range map[string]string{
		"img-src 'none'; frame-ancestors 'none'":                tag,
		"DEFAULT-SRC 'SELF'":                                    tag,
		"default-src 'none'; script-src shop.example":           tag,
		"script-src 'self' 'nonce-aB+/1='":                      tag,
		"script-src 'nonce-aB+/1=' 'strict-dynamic' *":          withNonce,
		"script-src 'nonce-aB+/1='; worker-src 'self'":          withNonce,
		"script-src 'nonce-aB+/1='":                             "",
		"script-src 'self' 'strict-dynamic'":                    "",
		`script-src 'nonce-a"><b' 'strict-dynamic'`:             "",
		"script-src cdn.example; script-src 'self'":             "",
		"default-src 'self', script-src 'none'":                 "",
		"default-src 'self'; worker-src 'none'":                 "",
		"script-src https:; upgrade-insecure-requests":          tag,
		"script-src http://*.EXAMPLE:*/_dense/":                 tag,
		"script-src shop.example:443/":                          tag,
		"script-src shop.example:8443":                          "",
		"script-src *.shop.example":                             "",
		"script-src shop.example/js/":                           "",
		"script-src shop.example/_dense/dense.js; worker-src *": "",
		"script-src 'none'\u00a0*":                              "",
		"child-src blob: 'strict-dynamic'":                      "",
		"require-sri-for script":                                "",
		"sandbox allow-scripts":                                 "",
		"require-trusted-types-for 'script'":                    "",
		"script-src 'self'; script-src-elem 'sha256-a'":         "",
	} {
		for _, name := range []string{"Content-Security-Policy", "Content-Security-Policy-Report-Only"} {
			if got := inject("<p>a", 9, false, http.Header{name: {policy}}); got != want+"<p>a" {
				t.Errorf("%s: %s gave %s", name, policy, got)
			}
		}
	}
}

func TestFieldsThatBlockTheTag(t *testing.T) {
	for _, c := range []struct{ scheme, host, name, value string }{
		{"https", "a.example", "Integrity-Policy", "blocked-destinations=(script)"},
		{"https", "a.example", "Integrity-Policy-Report-Only", "blocked-destinations=(style script), endpoints=(a)"},
		{"https", "a.example", "Allow-Csp-From", "*"},
		{"http", "localhost", "Content-Security-Policy", "script-src https:"},
		{"http", "localhost", "Content-Security-Policy", "worker-src https://localhost"},
		{"http", "localhost", "Content-Security-Policy", "upgrade-insecure-requests"},
		{"http", "localhost:8080", "Content-Security-Policy", "default-src localhost"},
	} {
		if w, blocked := New(io.Discard, src, c.scheme, c.host, http.Header{c.name: {c.value}}); w != nil || !blocked {
			t.Errorf("%+v lets the tag in", c)
		}
	}
}

func TestHeadsThatBlockTheTag(t *testing.T) {
	const policy = `<meta http-equiv=Content-Security-Policy content="worker-src 'none'">`
	for _, page := range []string{
		`<base href=/>` + policy, `<template><p></template>` + policy, "<head></head>\n<!-- a -->" + policy, `<basefont>` + policy,
		`<style>` + strings.Repeat("a{}", 50_000) + `</style>` + policy,
		`<base href=//cdn.example><title>a</title>` + policy,
	} {
		expect(t, page+"<body>", true)
		w, _ := New(io.Discard, src, "https", "shop.example", nil)
		io.WriteString(w, page)
		if err := w.Close(); err != nil || !w.Blocked() {
			t.Errorf("%.80s: not reported as blocked, %v", page, err)
		}
	}
}

func TestFlushReleasesWhatABrowserCanUse(t *testing.T) {
	var out strings.Builder
	w, _ := New(&out, src, "https", "", nil)
	io.WriteString(w, `<head><link rel=stylesheet href=a.css><sty`)
	if err := w.Flush(); err != nil || out.String() != `<head><link rel=stylesheet href=a.css>` {
		t.Errorf("released %q, error %v", out.String(), err)
	}
}

func TestLittleIsHeld(t *testing.T) {
	for _, start := range []string{"<head><style>", "<head><script><!--", "<!--"} {
		var out bytes.Buffer
		w, _ := New(&out, src, "https", "", nil)
		written, _ := io.WriteString(w, start)
		for range 64 {
			n, _ := w.Write(make([]byte, 16<<10))
			if written += n; written-out.Len() > 128<<10 {
				t.Fatalf("%d bytes are held", written-out.Len())
			}
		}
		if got := bytes.Count(out.Bytes(), []byte(tag)); got != 0 {
			t.Errorf("%d tags in an endless %s", got, start)
		}
	}
}

func TestWriteErrorIsReturned(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	tagger, _ := New(w, src, "https", "", nil)
	if _, err := tagger.Write(bytes.Repeat([]byte("a"), 2000)); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("error %v", err)
	}
}

// withoutTag parses page as a browser would, takes out the tag's element and
// the comments, and returns the rest and whether there was a tag.
func withoutTag(page string) (rest string, found bool) {
	doc, err := html.Parse(strings.NewReader(page))
	if err != nil {
		return err.Error(), true // nested too deeply to judge
	}
	for _, n := range slices.Collect(doc.Descendants()) {
		isTag := n.Type == html.ElementNode && n.Data == "script" && len(n.Attr) > 0 && n.Attr[0].Val == src
		if found = found || isTag; isTag || n.Type == html.CommentNode {
			n.Parent.RemoveChild(n)
		}
	}
	var b strings.Builder
	_ = html.Render(&b, doc)
	return b.String(), found
}

func TestDocumentIsUnchangedButForTheTag(t *testing.T) {
	parts := []string{
		"<!doctype html>", "<html a=b>", "<HEAD c>", "</head>", "<body d>", "</body>", "</html>", "</p>", "<p>", " ", "\n", "text", "<",
		"<!-- a -->", "<!--", "-->", "<title>", "</title>", "<script>", "</script>", "<style>", "</style>", "<noscript>", "</noscript>",
		"<textarea>", "</textarea>", "<template>", "</template>", "<link a='>'>", "<base href=/>", "<base href=//cdn.example>", "<meta charset=koi8-r>", "<!--" + strings.Repeat("a", 480) + "-->",
	}
	rapid.Check(t, func(t *rapid.T) {
		page := strings.Join(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 12).Draw(t, "parts"), "")
		got := inject(page, rapid.IntRange(1, 2000).Draw(t, "size"), false, nil)
		if got == page {
			return
		}
		want, _ := withoutTag(page)
		if rest, found := withoutTag(got); !found || rest != want {
			t.Fatalf("%q\nparses as %q\n     want %q", got, rest, want)
		}
		_, before, _ := charset.DetermineEncoding([]byte(page), "")
		if _, after, _ := charset.DetermineEncoding([]byte(got), ""); before != after {
			t.Fatalf("the charset went from %s to %s", before, after)
		}
	})
}

func FuzzWriter(f *testing.F) {
	f.Add(`<!doctype html><html><head><title>a</title><meta charset=utf-8></head><body>`, uint16(3), true)
	f.Add(`<!-- a --><script><!--<script></script>--></script><base href=a>`, uint16(900), false)
	f.Fuzz(func(t *testing.T, page string, size uint16, flush bool) {
		got := inject(page, int(size)+1, flush, nil)
		if got == page || strings.Contains(page, src) || strings.Contains(got, src+`" nonce=`) {
			return
		}
		if strings.Replace(got, tag, "", 1) != page {
			t.Fatalf("the page's own bytes changed: %q", got)
		}
		if _, found := withoutTag(strings.TrimPrefix(got, utf8BOM)); !found {
			t.Fatalf("the tag is no element in %q", got)
		}
	})
}
