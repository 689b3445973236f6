package middleware

import (
	"net/http"
	"strings"
	"time"

	"github.com/densehttp/dense/middleware/internal/cache"
)

// sharedTTL is how long a body that many visitors get alike outlives its last use.
const sharedTTL = 30 * 24 * time.Hour

// sharing says that a body may be compressed once for everybody, and how the result is kept.
type sharing struct {
	allowed bool
	asset   bool
	entry   cache.Entry
}

// sharing judges a response for rung 0's cache. That is keyed by content, so it
// can give nobody another's bytes. What matters is that personal text should not
// outlast a logout there.
func (w *writer) sharing(r response) sharing {
	if w.req.Method != http.MethodGet || w.status != http.StatusOK || w.noStore(r) || streamTypes.match(r.mediaType) {
		return sharing{}
	}
	switch asset, personal := w.isAsset(r), w.isPersonal(r); {
	case asset && !personal:
		return sharing{true, true, cache.Entry{TTL: sharedTTL, Public: true}}
	case asset && w.freshFor(r) > 0, !personal:
		// Some applications mark all their files private.
		return sharing{true, asset, cache.Entry{TTL: w.m.opts.SessionTTL, Kind: cache.Asset}}
	}
	return sharing{}
}

// isAsset reports whether r is a script, a style or the like, of no use until it is whole.
func (w *writer) isAsset(r response) bool { return assetTypes.match(r.mediaType) && !w.req.navigates() }

// isPersonal reports whether r may hold something that is for this visitor alone.
func (w *writer) isPersonal(r response) bool {
	h := w.req.Header
	authorized := h["Authorization"] != nil || w.req.TLS != nil && len(w.req.TLS.PeerCertificates) > 0
	known := authorized || h["Cookie"] != nil
	if w.isAsset(r) {
		return known && (r.private || variesByUser(r.h)) || authorized && !r.public
	}
	if r.private || r.h["Set-Cookie"] != nil || authorized || w.identity().named {
		return true
	}
	return known && (variesByUser(r.h) || !r.public)
}

func variesByUser(h http.Header) bool {
	for name := range members(h["Vary"]) {
		if name == "*" || strings.EqualFold(name, "Cookie") || strings.EqualFold(name, "Authorization") {
			return true
		}
	}
	return false
}

// freshFor returns how long a browser reuses r unasked. Without a stated lifetime
// that is a tenth of its age, as RFC 9111 suggests.
func (w *writer) freshFor(r response) time.Duration {
	if r.noStore || r.noCache || strings.Contains(first(r.h, "Pragma"), "no-cache") {
		return 0
	}
	if r.hasMaxAge || r.h["Expires"] != nil {
		return r.lifetime(r.h)
	}
	modified, err := http.ParseTime(first(r.h, "Last-Modified"))
	if err != nil || r.mustRevalidate {
		return 0
	}
	return max(time.Since(modified)/10, 0)
}
