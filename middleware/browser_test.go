package middleware_test

import (
	"bytes"
	"net/http"
	"strconv"
	"testing"

	"github.com/densehttp/dense/middleware"
)

func withTag(body []byte, prefix string) []byte {
	return bytes.Replace(body, []byte("</head>"), []byte(`<script src="`+prefix+`/_dense/dense.js" async></script></head>`), 1)
}

func TestAssetsAreServedUnderThePrefix(t *testing.T) {
	for option, prefix := range map[string]string{"": "", "/": "", "/shop/eu/": "/shop/eu"} {
		v := newSite(t, middleware.Options{Prefix: option, InjectScript: true}, account).visitor(dense)
		v.navigate(prefix+"/").is(200, dense, withTag(home, prefix))
		for _, path := range []string{prefix + "/_dense/dense.js", "/_dense/dense.js"} {
			r := v.get(path).because(middleware.ReasonAsset).has("Vary", "Accept-Encoding")
			equal(t, path+" is a script", r.StatusCode == http.StatusOK && bytes.Contains(r.body, []byte("serviceWorker")), true)
		}
		equal(t, "status of a missing file", v.get(prefix+"/_dense/missing").StatusCode, 404)
		v.get("/other/_dense/dense.js").is(200, dense, home)
	}
}

func TestTagIsForNavigationsOnly(t *testing.T) {
	for _, layout := range []layout{direct, aroundProxy} {
		s := network{layout: layout}.serve(t, middleware.Options{InjectScript: true}, content(home, "ETag", `"v1"`), nil)
		for _, coding := range codings {
			v := s.visitor(coding)
			v.get("/").is(200, coding, home)
			v.get("/", "Accept", "text/html", "Sec-Fetch-Mode", "cors", "Sec-Fetch-Dest", "empty").is(200, coding, home)

			v = s.visitor(coding, "Sec-Fetch-Mode", "navigate")
			tag := v.get("/").is(200, coding, withTag(home, "")).own("ETag")
			equal(t, "the tag of a changed page", tag, `W/"v1-dense"`)
			v.get("/", "If-None-Match", tag).is(304, identity, nil).has("ETag", tag)
			v.do(http.MethodPost, "/").is(200, coding, withTag(home, ""))
			v.do(http.MethodHead, "/").has("Content-Length", "")
		}
	}
	newSite(t, middleware.Options{}, account).visitor(dense).navigate("/").is(200, dense, home)
}

func TestTagIsAddedToAPageTooSmallToEncode(t *testing.T) {
	body := home[:100]
	newSite(t, middleware.Options{InjectScript: true}, respond(body, "Content-Length", strconv.Itoa(len(body)))).
		visitor(dense).navigate("/").is(200, identity, withTag(body, ""))
}

func TestPagesThatGetNoTag(t *testing.T) {
	for _, fields := range [][]string{
		{"Content-Type", "text/plain"},
		{"Content-Type", "application/xhtml+xml"},
		{"Content-Type", "text/html; charset=UTF-16LE"},
		{"Content-Disposition", "attachment"},
		{"Cache-Control", "no-transform"},
		{"Content-Security-Policy", "default-src 'none'"},
	} {
		r := newSite(t, middleware.Options{InjectScript: true}, respond(home, fields...)).visitor(dense).navigate("/")
		equal(t, fields[1]+": the page is unchanged", bytes.Equal(r.body, home), true)
	}
}

func TestTagSurvivesAFlushAfterEveryByte(t *testing.T) {
	body := home[:300]
	newSite(t, middleware.Options{InjectScript: true}, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		for i := range body {
			w.Write(body[i : i+1])
			w.(http.Flusher).Flush()
		}
	}).visitor(dense).navigate("/").is(200, dense, bytes.Replace(body, []byte("<body>"), []byte(`<script src="/_dense/dense.js" async></script><body>`), 1))
}
