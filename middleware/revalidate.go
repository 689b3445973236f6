package middleware

import (
	"net/http"

	"github.com/densehttp/dense/middleware/internal/dictionary"
)

// No cache may keep a dense body, so the browser cannot reuse or revalidate one.
// Most addresses are asked for once, or have changed by the next time, and for
// those dense is the better choice. The others show themselves by coming again
// unchanged, and then get a rung that the cache can keep, from which they never
// go back.

// reusable reports whether a browser's cache could spare a later response like r.
func (w *writer) reusable(r response) bool {
	return (w.req.dest != "" || w.req.preloaded) && w.req.Method == http.MethodGet && w.status == http.StatusOK &&
		!w.noStore(r) && (hasValidator(r.h) || r.lifetime(r.h) > 0)
}

// revalidated reports whether the browser's cache has held this address, or the
// session has been sent this very response.
func (w *writer) revalidated(r response) bool {
	if !w.req.hasOffer || !w.reusable(r) {
		return false
	}
	return w.req.sentTags != nil || w.req.Header["If-Modified-Since"] != nil ||
		w.req.offer.ID != "" && w.m.sent.Has(w.sentKey(r, w.req.offer.ID))
}

func (w *writer) noteSent(r response, sessionID string) {
	if sessionID != "" && w.reusable(r) {
		w.m.sent.Add(w.sentKey(r, sessionID))
	}
}

func (w *writer) sentKey(r response, sessionID string) [32]byte {
	return dictionary.Key(sessionID, first(r.h, "Etag"), first(r.h, "Last-Modified"), w.req.URL.RequestURI())
}
