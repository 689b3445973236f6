package middleware_test

import (
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

func tokensAndWeights(t *testing.T, s setting) {
	v := s.visit(t, respond(home))
	name := string(s.coding)
	for _, c := range []struct {
		lines []string
		want  negotiate.Coding
	}{
		{[]string{name + ";q=0"}, identity},
		{[]string{name + " ; Q=0.000"}, identity},
		{[]string{"x" + name + ", " + name + "x"}, identity},
		{[]string{strings.ToUpper(name)}, s.coding},
		{[]string{"*"}, br},
		{[]string{"*;q=0.5, " + name}, s.coding},
		{[]string{"*;q=0, " + name + ";q=0.001"}, s.coding},
		{[]string{"identity;q=0, " + name}, s.coding},
		{[]string{"identity;q=0"}, identity},
		{[]string{"identity, " + name + ";q=0.5"}, identity},
		{[]string{"deflate", "", ",, " + name + " ,"}, s.coding},
		{[]string{""}, identity},
		{nil, identity},
	} {
		req := v.request(http.MethodGet, "/", negotiate.SessionField, "")
		req.Header["Accept-Encoding"] = c.lines
		r, err := v.try(req)
		check(t, err)
		if r.is(200, c.want, home); t.Failed() {
			t.Fatalf("with Accept-Encoding %q", c.lines)
		}
	}
	if short := []byte("short"); s.coding != identity {
		s.visit(t, respond(short)).get("/", "Accept-Encoding", "identity;q=0, "+name).is(200, s.coding, short)
	}
}

func sameVary(t *testing.T, s setting) {
	for _, c := range []struct {
		own  []string
		want string
	}{
		{nil, "Accept-Encoding"},
		{[]string{"Vary", "Cookie", "Vary", "Origin"}, "Cookie, Origin, Accept-Encoding"},
		{[]string{"Vary", "accept-encoding, Cookie"}, "accept-encoding, Cookie"},
		{[]string{"Vary", "*"}, "*"},
	} {
		v := s.visit(t, func(w http.ResponseWriter, r *http.Request) {
			if setFields(w.Header(), c.own...); r.URL.Path != "/silent" {
				content(home[:map[string]int{"/": len(home), "/short": 9}[r.URL.Path]], "ETag", `"v1"`)(w, r)
			}
		})
		full := v.get("/").is(200, s.coding, home).has("Vary", c.want)
		v.get("/", "If-None-Match", full.own("ETag")).is(304, identity, nil).has("Vary", c.want)
		v.get("/", "Range", "bytes=0-999").is(206, identity, home[:1000]).has("Vary", c.want)
		v.get("/short").is(200, identity, home[:9]).has("Vary", c.want)
		v.get("/silent").is(200, identity, nil).has("Vary", c.want)
		v.do(http.MethodHead, "/").has("Vary", c.want)
	}
}

func earlyHints(t *testing.T, s setting) {
	const link = "</style.css>; rel=preload"
	seen := make(chan bool)
	v := s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Link", link)
		w.WriteHeader(http.StatusEarlyHints)
		await(t, seen)
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(http.StatusCreated)
		w.Write(home)
	})
	req := v.request(http.MethodGet, "/")
	r, err := v.try(req.WithContext(httptrace.WithClientTrace(req.Context(), &httptrace.ClientTrace{
		Got1xxResponse: func(status int, h textproto.MIMEHeader) error {
			equal(t, "interim status", status, http.StatusEarlyHints)
			equal(t, "Link", h.Get("Link"), link)
			equal(t, "the interim response's coding", h.Get("Content-Encoding")+h.Get(negotiate.SessionField), "")
			close(seen)
			return nil
		},
	})))
	check(t, err)
	r.is(201, s.coding, home).has("Vary", "Accept-Encoding")
}

func tinyErrors(t *testing.T, s setting) {
	for _, body := range [][]byte{nil, []byte("no"), home} {
		want := identity
		if len(body) > 2 {
			want = s.coding
		}
		s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(http.StatusTeapot)
			w.WriteHeader(http.StatusOK)
			w.Write(body)
		}).get("/").is(418, want, body)
	}
}

func contentLength(t *testing.T, s setting) {
	r := s.visit(t, respond(home, "Content-Length", strconv.Itoa(len(home)))).get("/").is(200, s.coding, home)
	if r.ContentLength >= 0 || s.coding == identity {
		equal(t, "Content-Length", r.ContentLength, int64(r.wire.Len()))
	}
}

func sniffing(t *testing.T, s setting) {
	png := append([]byte("\x89PNG\r\n\x1a\n"), home...)
	indented := append(bytes.Repeat([]byte(" "), 300), home...)
	inPieces := func(body []byte) *result {
		return s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Write(body[:3])
			w.Write(body[3:280])
			w.Write(body[280:])
		}).get("/")
	}
	inPieces(indented).is(200, s.coding, indented).has("Content-Type", "text/html; charset=utf-8")
	inPieces(png).is(200, identity, png).has("Content-Type", "image/png")
	if s.layout == direct { // a proxy would sniff by itself
		s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["Content-Type"] = nil
			w.Write(home)
		}).get("/").is(200, identity, home).has("Content-Type", "")
	}
}

func noBody(t *testing.T, s setting) {
	v := s.visit(t, func(w http.ResponseWriter, r *http.Request) {
		if status, err := strconv.Atoi(r.URL.Path[1:]); err == nil {
			w.Header().Set("Content-Type", "text/html")
			w.WriteHeader(status)
			http.NewResponseController(w).Flush()
			return
		}
		if r.URL.Path == "/written" {
			w.Write(home[:1000])
			return
		}
		content(home)(w, r)
	})
	v.get("/")
	before := v.Stats()
	for _, status := range []int{204, 205, 304} {
		v.get("/"+strconv.Itoa(status)).is(status, identity, nil).because(middleware.ReasonNoBody)
	}
	length := "" // a GET's is not known
	if s.coding == identity {
		length = strconv.Itoa(len(home))
	}
	v.do(http.MethodHead, "/").is(200, identity, nil).has("Content-Length", length).because(middleware.ReasonNoBody)
	v.do(http.MethodHead, "/written").is(200, identity, nil).has("Content-Type", "text/html; charset=utf-8")
	equal(t, "the store", sessionCounts(v.Stats()), sessionCounts(before))
	if r := v.get("/").is(200, s.coding, home); s.coding == dense {
		r.because(middleware.ReasonSession)
	}
}

func ranges(t *testing.T, s setting) {
	v := s.visit(t, content(home, "ETag", `"v1"`))
	v.get("/", "Range", "bytes=100-4099").is(206, identity, home[100:4100]).
		has("Content-Range", "bytes 100-4099/6000").has("ETag", `"v1"`).because(middleware.ReasonRange)

	r := v.get("/", "Range", "bytes=0-999,2000-2999").has("Content-Encoding", "")
	_, params, err := mime.ParseMediaType(r.field("Content-Type"))
	check(t, err)
	parts := multipart.NewReader(bytes.NewReader(r.body), params["boundary"])
	for _, want := range [][]byte{home[:1000], home[2000:3000]} {
		part, err := parts.NextPart()
		check(t, err)
		got, err := io.ReadAll(part)
		check(t, err)
		equal(t, "part", string(got), string(want))
	}

	if s.coding != identity {
		// Plain bytes must never be spliced onto an encoded beginning.
		tag := v.get("/").has("Accept-Ranges", "").own("ETag")
		v.get("/", "Range", "bytes=100-", "If-Range", tag).is(200, identity, home)
	}
}

func entityTags(t *testing.T, s setting) {
	v := s.visit(t, content(home, "ETag", `"v,1"`))
	tag := v.get("/").is(200, s.coding, home).own("ETag")
	equal(t, "the tag is weak", strings.HasPrefix(tag, "W/"), s.coding != identity)
	v.do(http.MethodHead, "/").has("ETag", tag)
	v.get("/", "If-None-Match", tag).is(304, identity, nil).has("ETag", tag)
	v.get("/", "If-None-Match", `"other", `+tag).is(304, identity, nil).has("ETag", tag)
	v.get("/", "If-None-Match", `"v,1"`).is(304, identity, nil).has("ETag", `"v,1"`)
	v.get("/", "If-Modified-Since", "Mon, 01 Jan 2024 00:00:00 GMT").is(304, identity, nil).has("ETag", tag)
	v.get("/", "If-None-Match", `W/"v0-dense"`).is(200, s.coding, home)
	v.do(http.MethodPut, "/", "If-Match", tag).is(200, s.coding, home)
	equal(t, "status for a stale If-Match", v.do(http.MethodPut, "/", "If-Match", `W/"v0-dense"`).StatusCode, 412)
	if s.coding != identity {
		v.site.visitor(identity).get("/", "If-None-Match", tag).is(200, identity, home).has("ETag", `"v,1"`)
	}

	// Many handlers compare tags as strings.
	for _, own := range []string{`"v1"`, `W/"v1"`, "unquoted"} {
		v := s.visit(t, func(w http.ResponseWriter, r *http.Request) {
			if w.Header()["ETag"] = []string{own}; r.Header.Get("If-None-Match") == own { //nolint:staticcheck // as some handlers spell it
				w.WriteHeader(http.StatusNotModified)
				return
			}
			w.Write(home)
		})
		tag := v.get("/").own("ETag")
		equal(t, "the tag is weak", strings.HasPrefix(tag, "W/"), s.coding != identity || own[0] == 'W')
		v.get("/", "If-None-Match", tag).is(304, identity, nil).has("ETag", tag)
	}
}

func passedThrough(t *testing.T, s setting) {
	for _, c := range []struct {
		name, value string
		reason      middleware.Reason
	}{
		{"Cache-Control", "public, No-Transform", middleware.ReasonNoTransform},
		{"Content-Digest", "sha-256=:AAAA:", middleware.ReasonNoTransform},
		{"Content-Encoding", "compress", middleware.ReasonAlreadyEncoded},
		{"Content-Type", "image/jpeg", middleware.ReasonMediaType},
		{"Content-Type", "application/zip", middleware.ReasonMediaType},
		{"Content-Type", "font/woff2", middleware.ReasonMediaType},
	} {
		want := identity
		if c.name == "Content-Encoding" {
			want = negotiate.Coding(c.value)
		}
		s.visit(t, content(home, c.name, c.value, "ETag", `"v1"`)).get("/").is(200, want, home).
			has(c.name, c.value).has("ETag", `"v1"`).has("Accept-Ranges", "bytes").because(c.reason)
	}
	s.visit(t, respond(home)).get("/", "Cache-Control", "no-transform").is(200, identity, home)
}

func fileServer(t *testing.T, s setting) {
	v := s.visit(t, http.FileServerFS(fstest.MapFS{"a.html": {Data: home}, "dir/index.html": {Data: home}}).ServeHTTP)
	v.get("/a.html").is(200, s.coding, home)
	v.get("/missing").is(404, identity, []byte("404 page not found\n"))
	v.get("/dir").is(301, identity, nil).has("Location", "dir/")
}

func trailers(t *testing.T, s setting) {
	shrinking := bytes.Repeat([]byte("again and "), 1000)
	for _, c := range []struct {
		body     []byte
		declared bool
	}{{nil, true}, {[]byte("short"), true}, {home, true}, {shrinking, false}} {
		r := s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
			h, name := w.Header(), http.TrailerPrefix+"Checksum"
			if c.declared {
				h.Set("Trailer", "Checksum")
				name = "Checksum"
			}
			h.Set("Content-Type", "text/plain")
			w.WriteHeader(http.StatusOK)
			w.Write(c.body)
			h.Set(name, "abc")
		}).get("/").has("Checksum", "")
		equal(t, "body", string(r.body), string(c.body))
		equal(t, "trailer", r.Trailer.Get("Checksum"), "abc")
	}
}

func lateFields(t *testing.T, s setting) {
	s.visit(t, func(w http.ResponseWriter, _ *http.Request) {
		h := w.Header()
		setFields(h, "Content-Type", "text/html", "Kept", "early", "Changed", "early")
		w.WriteHeader(http.StatusOK)
		setFields(h, "Content-Type", "image/png", "Kept", "", "Changed", "late", "Added", "late")
		w.Write(home)
	}).get("/").is(200, s.coding, home).has("Kept", "early").has("Changed", "early").has("Added", "")
}
