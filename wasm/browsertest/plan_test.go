package browsertest

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
)

// plan is one generated exchange of the differential test: how the page asks,
// and how the application answers. testdata/probe.js reads the exported fields.
type plan struct {
	Way         string // fetch, xhr, frame, navigation or download
	Method      string
	Init        map[string]any // fetch's options
	Headers     map[string]string
	Body        string `json:",omitempty"` // text, blob or form
	WatchUpload bool   `json:",omitempty"`
	Form        string `json:",omitempty"` // the enctype, if a form is submitted
	Saved       string `json:",omitempty"` // what makes it a download: link or attachment
	Fragment    string `json:",omitempty"`
	Times       int    // how often it is asked
	Changes     bool   `json:",omitempty"` // whether the resource changes between them

	Hops       []hop `json:",omitempty"`
	EarlyHints bool  `json:",omitempty"`
	Status     int
	Type       string
	Fields     [][2]string `json:",omitempty"`
	Validator  string      `json:",omitempty"` // strong, weak or date
	Size       int
	Framing    string // length, unknown, pieces or gzip
	Course     string `json:",omitempty"`
}

// hop is a redirect.
type hop struct {
	Status int
	Away   bool `json:",omitempty"` // to another site
	Cookie bool `json:",omitempty"`
	Cached bool `json:",omitempty"`
}

// The courses that an exchange can take, other than a prompt and whole answer.
const (
	late       = "late"        // pauses before the header and between pieces
	lockstep   = "lockstep"    // the rest is sent only once the page has read the start
	broken     = "broken"      // there is no valid header
	cutShort   = "cut short"   // the application fails in mid-body
	abortEarly = "abort early" // the page gives up before the header
	abortLate  = "abort late"  // the page gives up in mid-body
)

type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// newPlan returns the nth plan of a seed, which depends on no other.
func newPlan(seed uint64, n int) *plan {
	d := dice{rand.New(rand.NewPCG(seed, uint64(n)))}
	p := &plan{
		Way:    pick(d, "fetch", "fetch", "fetch", "fetch", "xhr", "xhr", "frame", "frame", "navigation", "navigation", "download"),
		Method: http.MethodGet, Init: map[string]any{}, Headers: map[string]string{}, Times: 1,
	}
	p.drawAnswer(d)
	if p.scripted() {
		p.drawScript(d)
	} else {
		p.drawDocument(d, n)
	}
	if p.Course != "" && p.Course != late {
		p.Times = 1
	}
	return p
}

func (p *plan) scripted() bool { return p.Way == "fetch" || p.Way == "xhr" }

// leaves reports whether a redirect goes to another origin.
func (p *plan) leaves() bool { return slices.ContainsFunc(p.Hops, func(h hop) bool { return h.Away }) }

// cachesRedirect reports whether a browser may keep one of the redirects.
func (p *plan) cachesRedirect() bool {
	return slices.ContainsFunc(p.Hops, func(h hop) bool {
		return h.Cached || h.Status == http.StatusMovedPermanently || h.Status == http.StatusPermanentRedirect
	})
}

// repostsForm reports whether a form's body is sent on to a second address.
func (p *plan) repostsForm() bool {
	return p.Form != "" && p.Method == http.MethodPost && len(p.Hops) > 0 && p.Hops[0].Status >= http.StatusTemporaryRedirect
}

func (p *plan) drawAnswer(d dice) {
	p.Status = pick(d, 200, 200, 200, 200, 200, 200, 201, 203, 400, 401, 403, 404, 410, 429, 500, 503, 599)
	p.Size = pick(d, 0, 40, 3000, 3000, 9000, 9000, 9000, 300_000)
	p.Framing = pick(d, "length", "length", "unknown", "pieces", "gzip")
	p.Course = pick(d, "", "", "", "", "", late)
	p.EarlyHints = d.oneIn(10)
	for range pick(d, 0, 0, 0, 0, 1, 1, 2) {
		p.Hops = append(p.Hops, hop{Status: pick(d, 301, 302, 303, 307, 308), Away: d.oneIn(4), Cookie: d.oneIn(3), Cached: d.oneIn(5)})
	}
	if d.oneIn(5) {
		p.Fragment = "#part"
	}
	if policy := pick(d, "", "", "no-cache", "no-store", "private, max-age=0", "max-age=600", "private, max-age=600", "no-cache, no-transform"); policy != "" {
		p.Fields = append(p.Fields, [2]string{"Cache-Control", policy})
	}
	p.Validator = pick(d, "", "", "", "strong", "weak", "date")
	if d.oneIn(3) {
		p.Times, p.Changes = pick(d, 2, 3), d.oneIn(2)
	}
	for _, field := range [][2]string{
		{"X-Twice", "one"},
		{"X-Twice", "two, \"three\""},
		{"Content-Language", "fr"},
		{"Vary", "Accept-Language"},
		{"Server-Timing", "db;dur=3"},
		{"Set-Cookie", "flavour=oat"},
		{"Set-Cookie", "hidden=1; HttpOnly; SameSite=Strict"},
		{"X-Content-Type-Options", "nosniff"},
		{"Content-Security-Policy", "script-src 'self' 'unsafe-eval'"},
		{"X-Frame-Options", "DENY"},
	} {
		if d.oneIn(6) {
			p.Fields = append(p.Fields, field)
		}
	}
}

func (p *plan) drawScript(d dice) {
	p.Type = pick(d, "application/json", "application/json", "text/html; charset=utf-8", "text/plain", "application/octet-stream", "image/svg+xml", "")
	p.Method = pick(d, "GET", "GET", "GET", "GET", "GET", "POST", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS")
	if p.Method[0] == 'P' {
		p.Body, p.WatchUpload = pick(d, "", "text", "blob", "form"), d.oneIn(2)
	}
	if d.oneIn(8) {
		p.Status = pick(d, 204, 205, 300, 302, 304, 600, 999) // with no Location
	}
	for _, field := range [][2]string{{"X-Mine", "kept"}, {"Accept", "application/json"}, {"Authorization", "Bearer a"}, {"Range", "bytes=5-24"}, {"If-None-Match", `"v0"`}} {
		if d.oneIn(8) {
			p.Headers[field[0]] = field[1]
		}
	}
	if p.Way == "fetch" {
		for _, option := range []struct {
			name   string
			values []any
		}{
			{"cache", []any{"no-store", "reload", "no-cache", "force-cache"}},
			{"credentials", []any{"omit", "include"}},
			{"redirect", []any{"manual", "error"}},
			{"mode", []any{"same-origin", "no-cors"}},
			{"referrerPolicy", []any{"no-referrer", "origin", "unsafe-url"}},
			{"priority", []any{"low", "high"}},
		} {
			if d.oneIn(7) {
				p.Init[option.name] = pick(d, option.values...)
			}
		}
	}
	if d.oneIn(4) {
		p.Course = pick(d, lockstep, broken, cutShort, abortEarly, abortLate)
		// These need a body that the page can read as it comes.
		p.Status, p.Size, p.Validator, p.Hops = 200, 9000, "", nil
		p.Framing = pick(d, "length", "unknown")
		delete(p.Headers, "Range")
		delete(p.Init, "mode")
		if p.Method == http.MethodHead {
			p.Method = http.MethodGet
		}
	}
}

func (p *plan) drawDocument(d dice, n int) {
	p.Type = pick(d, "text/html; charset=utf-8", "text/html; charset=utf-8", "text/html; charset=utf-8", "text/html", "text/plain; charset=utf-8", "")
	if d.oneIn(3) {
		p.Method = pick(d, "GET", "POST", "POST")
		p.Form = pick(d, "application/x-www-form-urlencoded", "multipart/form-data", "text/plain")
	} else if d.oneIn(6) {
		p.Init["referrerPolicy"] = pick(d, "no-referrer", "origin")
	}
	if p.Type == "" {
		p.Size = max(p.Size, 40) // with nothing to sniff, browsers save it
	}
	if p.Way != "download" {
		if d.oneIn(12) {
			p.Course, p.Hops = broken, nil
		}
		return
	}
	p.Status, p.Size, p.Saved = 200, max(p.Size, 40), "attachment"
	disposition := "attachment"
	if p.Form == "" && d.oneIn(2) {
		p.Saved, disposition = "link", "inline"
		for i := range p.Hops {
			p.Hops[i].Away = false // a link may save only what is of its own origin
		}
	}
	p.Fields = append(p.Fields, [2]string{"Content-Disposition", fmt.Sprintf(`%s; filename="saved-%d.txt"`, disposition, n)})
}
