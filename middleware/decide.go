package middleware

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/densehttp/dense/middleware/internal/scripttag"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// longLived is the lifetime from which a body counts as a static asset.
const longLived = 24 * time.Hour

// decide chooses what happens to the body, builds the stages that do it, and
// edits the fields to match. size is the body's length, or -1 if unknown.
func (w *writer) decide(h http.Header, size int64) {
	if w.withheld != nil {
		h["Clear-Site-Data"] = w.withheld["Clear-Site-Data"]
	}
	if w.withhold(h) {
		return
	}
	if w.withheld != nil {
		defer settleWithheld(h)
	}
	w.vary[0] = varyWithEncoding(h["Vary"])
	h["Vary"] = w.vary[:]
	refusal := cmp.Or(w.obeyHandler(h), w.req.refusal)
	if w.reason = w.untouchable(h); w.reason != "" {
		if w.status == http.StatusNotModified && w.wasEncoded(h) {
			markETag(h)
		}
		return
	}

	mediaType := mediaTypeOf(first(h, "Content-Type"))
	w.reason = w.notWorthEncoding(mediaType, size)
	rewritable := size != 0 && !isDownload(h)
	tagged := rewritable && mediaType == htmlType && w.m.injects(&w.req) && !isRedirect(w.status)
	minified := rewritable && w.minifies(h, mediaType, size)
	if w.req.Method == http.MethodHead {
		// A GET would get other bytes, whose length and tag are not the handler's.
		if (w.reason == "" && w.req.encodable()) || tagged || minified {
			w.push(discard{})
			disown(h)
		}
		w.reason = ReasonNoBody
		return
	}

	if w.reason == "" {
		w.addCoding(h, mediaType, refusal)
	}
	if tagged {
		if injector := scripttag.NewWriter(w.head(), w.m.opts.Prefix+wasm.Script, w.req.Host, h); injector != nil {
			w.push(injector)
		}
	}
	if minified {
		w.minifier = &minifyStage{minifier: w.m.opts.Minifier, mediaType: mediaType, out: w.head()}
		w.push(w.minifier)
	}
	if len(w.stages) == 0 {
		return
	}

	w.length = declaredLength(h)
	// HTTP/2 reads declared trailers from the header map at every flush, which
	// a timer must not do while the handler may be writing them.
	w.eager = h["Trailer"] != nil || w.m.opts.FlushDelay < 0 || w.coding == negotiate.Identity ||
		streamTypes.match(mediaType) || strings.EqualFold(first(h, "X-Accel-Buffering"), "no")
	disown(h)
	if w.coding == negotiate.Dense {
		negotiate.CarryAside(h)
	}
}

// disown withdraws what h says about the exact bytes that the handler wrote.
func disown(h http.Header) {
	delete(h, "Content-Length")
	delete(h, "Accept-Ranges")
	markETag(h)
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
func (w *writer) untouchable(h http.Header) Reason {
	switch {
	case w.asset:
		return ReasonAsset
	case w.status == http.StatusSwitchingProtocols || w.req.Method == http.MethodConnect:
		return ReasonUpgrade
	case w.status == http.StatusNoContent || w.status == http.StatusResetContent || w.status == http.StatusNotModified:
		return ReasonNoBody
	case w.status == http.StatusPartialContent || h["Content-Range"] != nil || w.req.Header["Range"] != nil:
		return ReasonRange
	case first(h, "Content-Encoding") != "":
		return ReasonAlreadyEncoded
	case parseCacheControl(h["Cache-Control"]).noTransform || hasDigest(h) ||
		parseCacheControl(w.req.Header["Cache-Control"]).noTransform:
		return ReasonNoTransform
	}
	return ""
}

// addCoding encodes the body with dense, or else says why not and uses the
// client's best ordinary coding.
func (w *writer) addCoding(h http.Header, mediaType string, refusal Reason) {
	if w.reason = refusal; refusal == "" {
		cc := parseCacheControl(h["Cache-Control"])
		w.reason = w.unfitForDense(h, mediaType, cc)
		noStore := cc.noStore || parseCacheControl(w.req.Header["Cache-Control"]).noStore
		// A stream may never end, so no later request could name its state.
		learn := (!noStore || w.m.opts.LearnNoStore) && mediaType != eventStreamType
		if w.reason == "" && !w.beginDense(h, learn, w.head()) {
			w.reason = ReasonOverBudget
		}
	}
	switch {
	case w.dense != nil:
		w.coding = negotiate.Dense
		w.push(w.dense)
	case w.req.coding != negotiate.Identity:
		w.coding = w.req.coding
		// A stream or a long body keeps an encoder to itself. With memory
		// short, that should be gzip's, which is a fifth the size of the others.
		if w.reason == ReasonOverBudget && w.req.gzip && (mediaType == eventStreamType || declaredLength(h) > lazyLimit) {
			w.coding = negotiate.Gzip
		}
		w.codec = w.m.pools[w.coding].get(w.head())
		w.push(w.codec)
	default:
		return
	}
	h["Content-Encoding"] = []string{string(w.coding)}
}

func (w *writer) unfitForDense(h http.Header, mediaType string, cc cacheControl) Reason {
	switch {
	case isRedirect(w.status):
		return ReasonRedirect
	case isDownload(h):
		return ReasonDownload
	case w.req.navigates() && !w.req.preloaded && mediaType != htmlType && mediaType != "application/xhtml+xml":
		// The offer is the Firefox extension's, which never sees what the browser decides to save.
		return ReasonDownload
	case binaryTypes.match(mediaType) || !w.m.types.match(mediaType):
		return ReasonBinary
	case w.betterCached(h, mediaType, cc):
		return ReasonCacheable
	}
	return ""
}

// betterCached reports whether a cache would save more than the session, given
// that no cache may keep a dense body. Pages are what sessions are for, so they
// stay dense unless they are immutable.
func (w *writer) betterCached(h http.Header, mediaType string, cc cacheControl) bool {
	if cc.noStore || cc.noCache || w.req.Method != http.MethodGet {
		return false
	}
	lifetime := cc.lifetime(h)
	switch destination := first(w.req.Header, "Sec-Fetch-Dest"); {
	case cc.immutable:
		return true
	case w.req.navigates() || destination == "": // a page, or a client that is no browser
		return mediaType != htmlType && lifetime >= longLived
	case destination == "empty": // fetch()
		return lifetime > 0
	}
	return true // scripts, styles and the like, which browsers cache even unasked
}

func isRedirect(status int) bool { return status/100 == 3 && status != http.StatusNotModified }

func (m *Middleware) injects(req *request) bool {
	return m.opts.InjectScript && m.dense && req.navigates()
}

func (w *writer) minifies(h http.Header, mediaType string, size int64) bool {
	minifier := w.m.opts.Minifier
	return minifier != nil && !w.flushed && size <= maxMinify && !streamTypes.match(mediaType) &&
		minifier.Handles(mediaType) && !pinsInlineCode(h)
}
