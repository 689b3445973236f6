package differential

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"

	"pgregory.net/rapid"
)

// plan is one exchange: what the client sends, and what the origin answers.
type plan struct {
	Protocol       int
	Client         string
	Method, Target string
	Asks           http.Header
	Upload         int // bytes, or -1 for no body
	UploadFraming  string

	Hints   int // 103 responses
	Status  int
	Answers http.Header
	Coding  string // that the origin applies by itself, if the client accepts it
	Text    string // the kind of body
	Parts   []part
	Framing string
	Ending  string
}

// part is one write of the origin's.
type part struct {
	Size int
	Then string
}

// Clients.
const (
	ordinary   = "ordinary"
	navigation = "navigation" // a browser without the worker
	fetch      = "fetch"
	dense      = "dense" // package client, which keeps a session across exchanges
)

// Framings, of either body.
const (
	sized       = "length"
	chunked     = "no length"
	trailer     = "announced trailer"
	lateTrailer = "unannounced trailer"
	expecting   = "length, after 100 Continue"
	brokenOff   = "broken off"
)

// What follows a part.
const (
	nothing = "nothing"
	flush   = "flush"
	await   = "flush, and wait until the client has it"
)

// Endings.
const (
	complete  = "complete"
	panics    = "the origin panics"
	tooShort  = "the origin returns short of its length"
	walksAway = "the client walks away"
)

// Some choices are listed twice, to be drawn more often.
var (
	methods  = []string{"GET", "GET", "GET", "POST", "POST", "HEAD", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND"}
	statuses = []int{200, 200, 200, 200, 201, 204, 205, 206, 301, 303, 304, 307, 401, 404, 418, 500, 503, 599, 600, 999}
	segments = []string{"/a", "/", "/b%2Fc", "/d|e", "/{f}^", "/%7e%41", "/é", "/.", "/..", "/g;h=i", "/app.3f2a9c1b.js", "/j+k%20"}
	queries  = []string{"", "", "?", "?a=b", "?c=%zz;d&&e", "?f=|{}"}
	sizes    = []int{0, 1, 40, 255, 256, 600, 600, 3000, 3000, 9000, 70_000}
	accepted = []string{"gzip, deflate, br, zstd", "gzip, deflate, br, zstd", "gzip", "zstd", "br;q=0, GZIP", "*", "identity", ""}
	types    = []string{
		"text/html; charset=utf-8", "text/html", "application/json", "application/json", "text/plain", "text/javascript", "text/css",
		"text/event-stream", "image/png", "application/wasm", "TEXT/XML ; a=b", "multipart/x-mixed-replace; boundary=a", sniffed, untyped,
	}

	askFields = [][]string{
		{"Cookie", "a=b; c={\"d\":1}"}, {"Authorization", "Bearer a"}, {"Authorization", "Negotiate YQ=="}, {"Cache-Control", "no-transform"},
		{"Cache-Control", "no-store"}, {"Range", "bytes=0-"}, {"If-None-Match", `"a", W/"b"`}, {"If-Match", `"a"`},
		{"If-Modified-Since", date}, {"X-Twice", "a", "b, c"}, {"X-Empty", ""}, {"X-Bytes", "caf\xe9"}, {"Accept", "*/*"},
	}
	answerFields = [][]string{
		{"Cache-Control", "no-store"}, {"Cache-Control", "no-cache"}, {"Cache-Control", "private, max-age=60"}, {"Cache-Control", "no-transform"},
		{"Cache-Control", "public, max-age=31536000, immutable"}, {"Etag", `"a"`}, {"Etag", `W/"b"`}, {"Last-Modified", date}, {"Expires", "0"},
		{"Vary", "Cookie", "Origin"}, {"Vary", "*"}, {"Set-Cookie", "a=b; Expires=" + date, "c=d"}, {"Accept-Ranges", "bytes"},
		{"Location", "/a%2Fb|c?d#e"}, {"Location", "https://other.example//a"}, {"Content-Disposition", "attachment; filename=a.html"},
		{"Content-Digest", "sha-256=:YQ==:"}, {"X-Content-Type-Options", "nosniff"}, {"Server-Timing", "db;dur=1"}, {"Link", "</b>; rel=next"},
		{"Content-Security-Policy", "default-src 'none'"}, {"Www-Authenticate", "Basic", "NTLM"}, {"X-Twice", "a", "b, c"}, {"X-Empty", ""},
	}
)

const (
	date    = "Tue, 14 Nov 2023 22:13:20 GMT"
	sniffed = "left to net/http"
	untyped = "none at all"
)

func pick[T any](t *rapid.T, label string, choices ...T) T {
	return rapid.SampledFrom(choices).Draw(t, label)
}

func drawFields(t *rapid.T, from [][]string, most int) http.Header {
	h := http.Header{}
	for _, field := range rapid.SliceOfN(rapid.SampledFrom(from), 0, most).Draw(t, "fields") {
		h[field[0]] = field[1:]
	}
	return h
}

func drawPlan(t *rapid.T) *plan {
	p := new(plan)
	p.drawRequest(t)
	p.drawResponse(t)
	return p
}

func (p *plan) drawRequest(t *rapid.T) {
	p.Protocol, p.Client = pick(t, "protocol", 1, 2), pick(t, "client", dense, navigation, ordinary, fetch, dense)
	p.Method, p.Asks, p.Upload = pick(t, "method", methods...), drawFields(t, askFields, 2), -1
	p.Target = "/x" + strings.Join(rapid.SliceOfN(rapid.SampledFrom(segments), 0, 3).Draw(t, "path"), "") + pick(t, "query", queries...)
	if codings := pick(t, "codings", accepted...); codings != "" && p.Client != dense {
		p.Asks.Set("Accept-Encoding", codings)
	}
	if p.Client == navigation || p.Client == fetch {
		p.Asks.Set("User-Agent", pick(t, "browser", "Mozilla/5.0 Chrome/140.0.0.0 Safari/537.36", "Mozilla/5.0 Gecko/20100101 Firefox/140.0"))
		p.Asks.Set("Sec-Fetch-Site", pick(t, "site", "same-origin", "cross-site", "none"))
		p.Asks.Set("Sec-Fetch-Mode", map[string]string{navigation: "navigate", fetch: "cors"}[p.Client])
		p.Asks.Set("Sec-Fetch-Dest", map[string]string{navigation: "document", fetch: "empty"}[p.Client])
		if p.Asks.Get("Accept-Encoding") == accepted[0] {
			p.Asks.Set("Accept-Encoding", accepted[0]+", dcb, dcz")
		}
	}
	if p.Method != http.MethodGet && p.Method != http.MethodHead && rapid.Bool().Draw(t, "uploads") {
		p.Upload, p.UploadFraming = pick(t, "upload", sizes[1:]...), pick(t, "upload's framing", sized, chunked, trailer, expecting, brokenOff)
	}
}

func (p *plan) drawResponse(t *rapid.T) {
	p.Hints, p.Status, p.Answers = pick(t, "hints", 0, 0, 0, 1, 2), pick(t, "status", statuses...), drawFields(t, answerFields, 4)
	switch contentType := pick(t, "type", types...); contentType {
	case sniffed:
	case untyped:
		p.Answers["Content-Type"] = nil
	default:
		p.Answers.Set("Content-Type", contentType)
	}
	p.Framing, p.Ending = sized, complete
	if p.Status == http.StatusNoContent || p.Status == http.StatusResetContent || p.Status == http.StatusNotModified {
		return
	}
	p.Coding, p.Text = pick(t, "coding", "", "", "gzip", "br", "zstd"), pick(t, "text", "page", "page", "words", "noise")
	for range rapid.IntRange(0, 3).Draw(t, "parts") {
		p.Parts = append(p.Parts, part{pick(t, "size", sizes...), pick(t, "then", nothing, nothing, flush, await)})
	}
	if p.Method == http.MethodHead {
		p.Framing = pick(t, "framing", sized, chunked)
	} else {
		p.Framing = pick(t, "framing", sized, chunked, chunked, trailer, lateTrailer)
		p.Ending = pick(t, "ending", complete, complete, complete, complete, panics, tooShort, walksAway)
	}
	if p.Ending == tooShort {
		p.Framing = sized
	}
	if p.Ending == walksAway {
		p.Parts = append(p.Parts, part{600, flush})
		p.Framing = chunked
	}
	// An asset may wait for its end.
	if p.Method == http.MethodHead || p.isAsset() {
		for i := range p.Parts {
			p.Parts[i].Then = strings.Replace(p.Parts[i].Then, await, flush, 1)
		}
		p.Ending = strings.Replace(p.Ending, walksAway, complete, 1)
	}
}

func (p *plan) isAsset() bool {
	return slices.Contains([]string{"text/css", "text/javascript", "application/wasm"}, p.Answers.Get("Content-Type"))
}

// head is a whole head: a tag that a flush cuts in two waits for its other half.
const head = "<!doctype html><html><head><title>A page</title></head><body>"

// content returns the bytes of each part.
func (p *plan) content() [][]byte {
	random := rand.New(rand.NewPCG(uint64(p.Status), uint64(len(p.Target))))
	var parts [][]byte
	for i, part := range p.Parts {
		var text []byte
		for len(text) < part.Size {
			if p.Text == "noise" {
				text = append(text, byte(0x80+random.IntN(0x7e)))
			} else {
				text = fmt.Appendf(text, "item %d costs %d. ", random.IntN(50), random.IntN(1000))
			}
		}
		if text = text[:part.Size]; i == 0 && p.Text == "page" {
			text = slices.Concat([]byte(head), text)
		} else if i == 0 {
			text = slices.Concat([]byte("Text: "), text)
		}
		parts = append(parts, text)
	}
	return parts
}

// flushes reports whether the origin makes sure that its status goes out.
func (p *plan) flushes() bool {
	return slices.ContainsFunc(p.Parts, func(part part) bool { return part.Then != nothing })
}
