package middleware

import (
	"net/http"
	"time"

	"github.com/densehttp/dense/negotiate"
)

// longLived is the lifetime from which a body counts as a static asset.
const longLived = 24 * time.Hour

// response is what the ladder reads from a response's fields.
type response struct {
	h         http.Header
	mediaType string
	cacheControl
}

func readResponse(h http.Header) response {
	return response{h, mediaTypeOf(first(h, "Content-Type")), parseCacheControl(h["Cache-Control"])}
}

// climb chooses a response's rung, which is the highest that its client has
// reached and that the response allows, and adds the stage that encodes it.
// verdict is what the handler has said against a session, if anything.
func (w *writer) climb(r response, verdict Reason) {
	unfit := w.unfitForDense(r)
	// A stream may never end, so no later request could name its state.
	learn := (!w.noStore(r) || w.m.opts.LearnNoStore) && r.mediaType != eventStreamType
	switch {
	case verdict != "":
		w.reason = verdict
	case w.req.refusal != "":
		w.reason = w.req.refusal
	case unfit != "":
		w.reason = unfit
	case w.beginDense(r, learn):
		return
	default:
		w.reason = ReasonOverBudget
	}
	earns := w.reason == ReasonNotInstalled && unfit == "" && learn
	if earns {
		w.markEarned(r)
	}

	s := ordinaryStage{w: w, coding: w.req.coding}
	if verdict == "" {
		s.delta = w.deltaFor(r)
		s.keep = w.announce(r, earns)
		s.shared = w.sharing(r)
	}
	if s.coding != negotiate.Identity || s.delta.coding != "" || s.keep != nil {
		w.beginOrdinary(s, r)
	}
}

func rungOf(coding negotiate.Coding) int {
	switch coding {
	case negotiate.Identity:
		return -1
	case negotiate.DCB, negotiate.DCZ:
		return 1
	case negotiate.Dense:
		return 2
	}
	return 0
}

func (w *writer) noStore(r response) bool {
	return r.noStore || parseCacheControl(w.req.Header["Cache-Control"]).noStore
}

func (w *writer) unfitForDense(r response) Reason {
	switch {
	case isRedirect(w.status):
		return ReasonRedirect
	case w.status > 599:
		return ReasonBadStatus
	case isDownload(r.h):
		return ReasonDownload
	case !w.req.preloaded && (w.req.saves() || w.req.navigates() && r.mediaType != htmlType && r.mediaType != xhtmlType):
		// The offer is the Firefox extension's, which never sees what the browser decides to save.
		return ReasonDownload
	case binaryTypes.match(r.mediaType) || !w.m.types.match(r.mediaType):
		return ReasonBinary
	case w.betterCached(r):
		return ReasonCacheable
	case w.revalidated(r):
		return ReasonRevalidated
	}
	return ""
}

// betterCached reports whether a cache would save more than the session, given
// that no cache may keep a dense body. Pages are what sessions are for, so they
// stay dense unless they are immutable.
func (w *writer) betterCached(r response) bool {
	if r.noStore || r.noCache || w.req.Method != http.MethodGet {
		return false
	}
	switch {
	case r.immutable:
		return true
	case w.req.navigates() || w.req.dest == "": // a page, or a client that is no browser
		return r.mediaType != htmlType && r.lifetime(r.h) >= longLived
	case w.req.dest == "empty": // fetch()
		return r.lifetime(r.h) > 0
	}
	return true // scripts, styles and the like, which browsers cache even unasked
}
