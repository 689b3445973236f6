package middleware

import (
	"net/http"
	"strings"

	"github.com/densehttp/dense/negotiate"
)

// A logout often cannot end the session by itself: a form's POST carries no
// offer, and a browser hides a redirect's fields from the worker. It then sets
// the marker cookie, and the next request with an offer ends the session. The
// marker's value is the identity digest from before the logout, to which that
// session is bound.
const (
	markerName     = "dense-end"
	markerLifetime = 7 * 24 * 60 * 60 // seconds
)

// obeyHandler acts on SkipSession, EndSession, Clear-Site-Data and the marker.
// It returns why they keep the response out of the session, if they do.
func (w *writer) obeyHandler(h http.Header) Reason {
	var skipped, ended bool
	for word := range members(h[negotiate.SessionField]) {
		skipped = skipped || strings.EqualFold(word, skip)
		ended = ended || strings.EqualFold(word, negotiate.End)
	}
	delete(h, negotiate.SessionField)
	offered := w.req.refusal == "" && !w.req.sessionless
	switch {
	case w.m.dense && (ended || h["Clear-Site-Data"] != nil || (offered && w.req.marker != "")):
		w.endSession(h, offered)
		return ReasonSessionEnded
	case skipped:
		return ReasonOptOut
	}
	return ""
}

func (w *writer) endSession(h http.Header, offered bool) {
	h[negotiate.SessionField] = []string{negotiate.End}
	identity := w.identityDigest()
	if id := w.req.offer.ID; offered && id != "" {
		w.m.sessions.End(w.req.Context(), id, w.owner(identity))
		if w.req.marker != "" && w.req.marker != identity {
			w.m.sessions.End(w.req.Context(), id, w.owner(w.req.marker))
		}
	}
	marker := http.Cookie{Name: markerName, Path: w.m.opts.Prefix, HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if marker.Path == "" {
		marker.Path = "/"
	}
	told := offered && !isRedirect(w.status)
	if offered && w.req.marker != "" {
		// This is an ordinary page, and from a cache it would end later sessions too.
		h["Cache-Control"] = []string{strings.Join(append([]string{"no-store"}, h["Cache-Control"]...), ", ")}
	}
	if !told {
		// The page's script can read this field, and so need not wait for that request.
		h.Add("Server-Timing", markerName)
	}
	switch {
	case told && w.req.marker != "":
		marker.MaxAge = -1
	case !told && w.req.marker == "":
		marker.Value, marker.MaxAge = identity, markerLifetime
	default:
		return
	}
	h.Add("Set-Cookie", marker.String())
}
