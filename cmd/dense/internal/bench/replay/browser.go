package replay

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// AcceptEncoding is what browsers send while they offer no dictionary.
const AcceptEncoding = "gzip, deflate, br, zstd"

// The loader's rule, from wasm/src/loader.js. It installs the worker once the
// marked responses after the first have cost the threshold, by Resource Timing,
// which counts a fixed size for each response's fields.
const (
	threshold   = 45_000
	timedFields = 300
)

const loader = wasm.Dir + "dense.js"

// Download lists the files that a browser has fetched by the time it decodes dense.
var Download = []string{loader, wasm.Dir + "page.js", wasm.Dir + "worker.js", wasm.Dir + "blank.wasm"}

// engine is what sets one kind of browser apart.
type engine struct {
	userAgent    string
	dictionaries bool // RFC 9842
}

var (
	chromium = engine{"Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36", true}
	firefox  = engine{"Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0", false}
)

// browser is a visitor with a new profile.
type browser struct {
	engine
	site  *Site
	proxy http.Handler

	location   string // of the page that it shows
	latest     []byte // that page, if the cache has it
	dictionary dictionary
	assets     []assetDictionary
	hasLoader  bool
	spent      int
	installed  bool
	offer      negotiate.Offer
}

// dictionary is the latest page that was announced as one.
type dictionary struct {
	text []byte
	id   string
}

var dictionaryID = regexp.MustCompile(`\bid=("[^"]*")`)

// exchange is a response and what it cost.
type exchange struct {
	*httptest.ResponseRecorder
	size int // its body, and the fields that only dense or RFC 9842 adds, both ways
}

var addedField = regexp.MustCompile(`^(Dense-|Use-As-Dictionary$|Available-Dictionary$|Dictionary-Id$|` + negotiate.PreloadField + `$)`)

func (b *browser) send(ctx context.Context, uri, dest string, fields http.Header) exchange {
	req := httptest.NewRequestWithContext(ctx, http.MethodGet, "https://localhost/", nil)
	req.Host, req.RequestURI = b.site.Origin.Host, uri
	req.URL, _ = req.URL.Parse("https://localhost" + uri) // it came from a URL
	req.URL.Scheme, req.URL.Host = "", ""
	h := req.Header
	maps.Copy(h, b.site.Header)
	h.Set("User-Agent", b.userAgent)
	h.Set("Accept-Encoding", AcceptEncoding)
	h.Set("Sec-Fetch-Dest", dest)
	h.Set("Sec-Fetch-Site", "none")
	if dest == Document {
		h.Set("Sec-Fetch-Mode", "navigate")
	}
	if b.location != "" {
		h.Set("Sec-Fetch-Site", "same-origin")
		h.Set("Referer", "https://"+req.Host+b.location)
	}
	if d := b.dictionary; d.text != nil && (dest == Document || dest == Fetch) {
		h.Set("Accept-Encoding", AcceptEncoding+", dcb, dcz")
		h.Set("Available-Dictionary", hashField(d.text))
		if d.id != "" {
			h.Set("Dictionary-Id", d.id)
		}
	}
	maps.Copy(h, fields)

	x := exchange{httptest.NewRecorder(), addedSize(h)}
	b.proxy.ServeHTTP(x.ResponseRecorder, req)
	x.size += addedSize(x.Header()) + x.Body.Len()
	return x
}

func addedSize(h http.Header) (size int) {
	for name, values := range h {
		if addedField.MatchString(name) {
			size += len(name) + len(": \r\n") + len(strings.Join(values, ", "))
		}
	}
	return size
}

func hashField(text []byte) string {
	sum := sha256.Sum256(text)
	return ":" + base64.StdEncoding.EncodeToString(sum[:]) + ":"
}

// open gets a page, and does what the page's script then would.
func (b *browser) open(ctx context.Context, page *Response) (Step, error) {
	fields := http.Header{}
	if b.installed && page.Dest == Document {
		fields.Set(negotiate.PreloadField, b.offer.String())
	} else if b.installed && page.Dest == Fetch {
		fields.Set(negotiate.SessionField, b.offer.String())
	}
	x := b.send(ctx, page.URI, page.Dest, fields)
	if x.Code != http.StatusOK {
		return Step{}, statusError(page.URI, x.Code)
	}
	step, first := Step{Page: x.size}, !b.hasLoader
	if page.Dest == Document {
		b.location, b.latest = page.URI, nil
	}
	if b.follow(x.Header()) {
		return step, nil
	}
	if page.Dest == Document {
		text, err := Decode(x.Header(), x.Body.Bytes(), b.dictionary.text)
		if err != nil {
			return Step{}, err
		}
		b.keep(x.Header(), text)
		if !b.hasLoader && bytes.Contains(text, []byte(loader)) {
			b.hasLoader, step.Own = true, b.send(ctx, loader, Script, nil).size
		}
	}
	if !first && slices.Contains(x.Header()["Server-Timing"], "dense") {
		b.spent += x.Body.Len() + timedFields
	}
	if b.hasLoader && !b.installed && (b.spent >= threshold || slices.Contains(x.Header()["Server-Timing"], "dense-now")) {
		step.Own += b.install(ctx)
	}
	return step, nil
}

// follow takes up the state that a dense response leads to, and reports whether it is one.
func (b *browser) follow(h http.Header) bool {
	reply, ok := negotiate.ParseReply(h.Get(negotiate.SessionField))
	if ok && reply.Child != "" {
		if b.offer.State = reply.Child; reply.ID != "" {
			b.offer.ID = reply.ID
		}
	}
	return ok
}

// keep stores a page as the browser's cache and its store of dictionaries would.
func (b *browser) keep(h http.Header, text []byte) {
	if _, noStore := directives(h)["no-store"]; noStore {
		return
	}
	b.latest = text
	if announced := h.Get("Use-As-Dictionary"); b.dictionaries && announced != "" && usableFor(h) > readingTime {
		b.dictionary = dictionary{text: text}
		if id := dictionaryID.FindStringSubmatch(announced); id != nil {
			b.dictionary.id = id[1]
		}
	}
}

// install fetches the worker, seeds its session, and returns what that cost.
func (b *browser) install(ctx context.Context) (size int) {
	b.installed, b.offer.Code = true, sessioncode.Blank.Name
	for _, file := range Download[1:] {
		size += b.send(ctx, file, Script, nil).size
	}
	fields := http.Header{negotiate.SessionField: {b.offer.String()}}
	if b.latest != nil {
		fields.Set("Dense-Seed", hashField(b.latest))
	}
	x := b.send(ctx, wasm.Dir+"seed", Fetch, fields)
	b.follow(x.Header())
	return size + x.size
}
