package differential

import (
	"net/http"
	"slices"
	"strings"
)

// This file is docs/differences.md as code. Each rule undoes one difference, and
// only where the page says that it occurs.

const tag = `<script src="/_dense/dense.js" async></script>`

type comparison struct {
	*plan
	proxied bool
}

func mayBeTagged(p *plan, h http.Header) bool {
	return p.Client == navigation && strings.HasPrefix(h.Get("Content-Type"), "text/html") &&
		h["Content-Disposition"] == nil && h["Content-Security-Policy"] == nil && !p.untouchable()
}

func withoutTag(p *plan, h http.Header, body []byte) string {
	if !mayBeTagged(p, h) {
		return string(body)
	}
	return strings.Replace(string(body), tag, "", 1)
}

// untouchable reports whether the body's bytes must stay as they are.
func (p *plan) untouchable() bool {
	return p.Asks["Range"] != nil || p.Status == http.StatusPartialContent || p.Answers["Content-Digest"] != nil ||
		p.Asks.Get("Cache-Control") == "no-transform" || p.Answers.Get("Cache-Control") == "no-transform"
}

func (c comparison) atOrigin(want, got originView) (_, _ originView) {
	want.Fields, got.Fields = want.Fields.Clone(), got.Fields.Clone()
	if got.Fields == nil {
		return want, got
	}
	// The offer of a session is not the application's business.
	if c.Client == dense {
		want.Fields.Del("Dense-Session")
		edit(want.Fields, "Accept-Encoding", func(codings string) string { return strings.TrimPrefix(codings, "dense, ") })
	}
	if c.proxied {
		drop(got.Fields, "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto")
		// These belong to one hop.
		drop(want.Fields, "Expect", "Content-Length")
		drop(got.Fields, "Expect", "Content-Length")
	}
	// Clients and proxies repeat a safe request whose connection ends before any answer.
	if c.fails() && !c.flushes() {
		got.Calls = want.Calls
	}
	return want, got
}

func (c comparison) atClient(want, got clientView) (_, _ clientView) {
	if want.Failed {
		// How much arrives before a failure is a matter of timing.
		badGateway := c.proxied && got.Status == http.StatusBadGateway && (!c.flushes() || c.UploadFraming == brokenOff)
		return clientView{Failed: true}, clientView{Failed: got.Failed || badGateway}
	}
	if want.Fields = want.Fields.Clone(); got.Failed {
		return want, got
	}
	w, g := want.Fields, got.Fields
	drop(w, "Date", "Connection")
	drop(g, "Date", "Connection")

	if c.proxied && c.Status == http.StatusNotModified {
		drop(w, "Content-Type") // the origin itself leaves it out in HTTP/1.1, which the proxy speaks to it
	}
	c.undoLadder(w, g)

	// A response's own Vary stays, as one line.
	if vary := strings.Join(w["Vary"], ", "); vary != "*" {
		w.Set("Vary", strings.TrimPrefix(vary+", Accept-Encoding", ", "))
	}
	if c.untouchable() {
		if w["Content-Length"] == nil || g["Content-Length"] == nil { // net/http measures short bodies only
			drop(w, "Content-Length")
			drop(g, "Content-Length")
		}
		return want, got
	}
	c.undoEncoding(w, g)
	return want, got
}

// undoEncoding lets the fields differ that describe the bytes on the wire.
func (c comparison) undoEncoding(w, g http.Header) {
	drop(w, "Content-Encoding", "Content-Length")
	drop(g, "Content-Encoding", "Content-Length")
	if g["Accept-Ranges"] == nil {
		drop(w, "Accept-Ranges")
	}
	edit(g, "Etag", func(tag string) string {
		tag = strings.Replace(tag, "-dense~", "", 1)
		if opaque, marked := strings.CutSuffix(tag, `-dense"`); marked {
			return strings.TrimPrefix(opaque, "W/") + `"`
		}
		return tag
	})
}

// undoLadder takes out what tells a browser of dictionaries and of the decoder.
func (c comparison) undoLadder(w, g http.Header) {
	if c.Client != navigation && c.Client != fetch {
		return
	}
	if g["Server-Timing"] = slices.DeleteFunc(g["Server-Timing"], func(metric string) bool { return metric == "dense" }); len(g["Server-Timing"]) == 0 {
		drop(g, "Server-Timing")
	}
	stretched := g["Use-As-Dictionary"] != nil && strings.HasPrefix(g.Get("Cache-Control"), "private, max-age=0, stale-while-revalidate=")
	if c.Client == navigation && (stretched || c.Status == http.StatusNotModified) {
		edit(g, "Vary", func(vary string) string { return strings.TrimSuffix(vary, ", Sec-Fetch-Dest") })
	}
	if stretched && (w["Cache-Control"] == nil || w.Get("Cache-Control") == "no-cache") {
		drop(w, "Cache-Control")
		drop(g, "Cache-Control")
	}
	drop(g, "Use-As-Dictionary")
}

func drop(h http.Header, names ...string) {
	for _, name := range names {
		delete(h, name)
	}
}

func edit(h http.Header, name string, change func(string) string) {
	if len(h[name]) == 1 {
		h.Set(name, change(h.Get(name)))
	}
}
