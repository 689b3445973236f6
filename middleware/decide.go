package middleware

import (
	"crypto/sha256"
	"net/http"
	"strings"

	"github.com/densehttp/dense/middleware/internal/scripttag"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// decide chooses what happens to the body, builds the stages that do it, and
// edits the fields to match. size is the body's length, or -1 if unknown.
func (w *writer) decide(h http.Header, size int64) {
	w.escapeForChromium(h)
	if w.withheld != nil {
		h["Clear-Site-Data"] = w.withheld["Clear-Site-Data"]
	}
	if w.withhold(h) || w.leaveChallenge(h) {
		return
	}
	if w.withheld != nil {
		defer settleWithheld(h)
	}
	w.vary[0] = withVary(h["Vary"], "Accept-Encoding")
	h["Vary"] = w.vary[:]
	if w.asset {
		w.reason = ReasonAsset
		return
	}
	r := readResponse(h)
	relayed := w.relaysRedirect(r)
	verdict := w.obeyHandler(h, relayed)
	if relayed {
		w.relayRedirect(h)
		return
	}
	w.invite(h)
	w.inspect(r, size)
	if w.req.marker != "" {
		r.cacheControl = parseCacheControl(h["Cache-Control"]) // it may have become no-store
	}
	if w.reason = w.untouchable(h, w.status); w.reason != "" {
		if w.status == http.StatusNotModified {
			w.markNotModified(h)
			w.keepVarying(h)
		}
		return
	}

	w.reason = w.notWorthEncoding(r.mediaType, size)
	tagged, minified := w.tags(r, w.status, size), w.minifies(r, size)
	if w.req.Method == http.MethodHead {
		// A GET would get other bytes, whose length and tag are not the handler's.
		if (w.reason == "" && w.req.encodable()) || tagged || minified {
			w.push(discard{})
			w.disown(h)
		}
		w.reason = ReasonNoBody
		return
	}

	if w.reason == "" {
		w.climb(r, verdict)
	}
	if tagged {
		w.tagger, w.tagBlocked = scripttag.New(w.head(), w.m.opts.Prefix+wasm.Script, scheme(w.req.Request), publicHost(w.req.Request), h)
		if w.tagger != nil {
			w.push(w.tagger)
		}
	}
	if minified {
		w.minifier = &minifyStage{m: w.m, mediaType: r.mediaType, out: w.head()}
		w.push(w.minifier)
	}
	if len(w.stages) == 0 {
		return
	}

	if w.precompressed != nil && len(w.stages) > 1 {
		w.written = sha256.New()
	}
	w.length = declaredLength(h)
	// HTTP/2 reads declared trailers from the header map at every flush, which
	// a timer must not do while the handler may be writing them.
	w.eager = h["Trailer"] != nil || w.m.opts.FlushDelay < 0 || w.coding == negotiate.Identity ||
		streamTypes.match(r.mediaType) || strings.EqualFold(first(h, "X-Accel-Buffering"), "no")
	w.disown(h)
	if w.coding == negotiate.Dense {
		negotiate.CarryAside(h)
	}
	if w.coding != negotiate.Identity && !streamTypes.match(r.mediaType) {
		w.sample = w.m.sampler.begin()
	}
}

// disown withdraws what h says about the exact bytes that the handler wrote.
func (w *writer) disown(h http.Header) {
	delete(h, "Content-Length")
	delete(h, "Accept-Ranges")
	markETag(h, w.stretched)
}

// discard swallows the body of a HEAD, so that net/http does not measure it.
type discard struct{}

func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) Flush() error                { return nil }
func (discard) Close() error                { return nil }

func (w *writer) notWorthEncoding(mediaType string, size int64) Reason {
	switch {
	case w.req.mustEncode && size != 0:
	case size == 0:
		return ReasonTooSmall
	case !w.m.types.match(mediaType):
		return ReasonMediaType
	case size > 0 && size < int64(w.m.opts.MinSize):
		return ReasonTooSmall
	}
	return ""
}

// untouchable returns why the body must go out exactly as written, if it must.
func (w *writer) untouchable(h http.Header, status int) Reason {
	switch {
	case w.asset:
		return ReasonAsset
	case status == http.StatusSwitchingProtocols || w.req.Method == http.MethodConnect:
		return ReasonUpgrade
	case status == http.StatusNoContent || status == http.StatusResetContent || status == http.StatusNotModified:
		return ReasonNoBody
	case status == http.StatusPartialContent || h["Content-Range"] != nil || w.req.Header["Range"] != nil:
		return ReasonRange
	case first(h, "Content-Encoding") != "":
		return ReasonAlreadyEncoded
	case w.m.forbidsChange(h) || hasDigest(h) || parseCacheControl(w.req.Header["Cache-Control"]).noTransform:
		return ReasonNoTransform
	}
	return ""
}

func (m *Middleware) forbidsChange(h http.Header) bool {
	return !m.opts.IgnoreNoTransform && parseCacheControl(h["Cache-Control"]).noTransform
}

func isRedirect(status int) bool { return status/100 == 3 && status != http.StatusNotModified }

func (m *Middleware) injects(req *request) bool {
	return m.opts.InjectScript && m.dense && req.navigates()
}

func (w *writer) tags(r response, status int, size int64) bool {
	return size != 0 && r.mediaType == htmlType && w.m.injects(&w.req) && !isDownload(r.h) && !isRedirect(status) && w.scriptIsOfUse(r)
}

func (w *writer) minifies(r response, size int64) bool {
	minifier := w.m.opts.Minifier
	// A script or style that is asked for with CORS may have an integrity attribute.
	pinned := w.req.dest != "" && w.req.dest != "empty" && first(w.req.Header, "Sec-Fetch-Mode") == "cors"
	return minifier != nil && !w.flushed && size != 0 && size <= maxMinify && !isDownload(r.h) && !w.req.saves() &&
		!streamTypes.match(r.mediaType) && minifier.Handles(r.mediaType) && !pinned && !pinsInlineCode(r.h)
}
