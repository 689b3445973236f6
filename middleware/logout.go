package middleware

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/densehttp/dense/negotiate"
)

// A logout often cannot reach the worker by itself: a form's POST carries no
// offer, and a browser hides a redirect's fields. It then sets the marker
// cookie, and the next request with an offer ends the session. The marker's
// value is the identity digest from before the logout, to which that session is bound.
const (
	markerName     = "dense-end"
	shownMark      = "."              // ends the value once a page has been told; see tellPage
	markerLifetime = 7 * 24 * 60 * 60 // seconds
)

// foreign is the value of the session field on a page that another site led to.
const foreign = "foreign"

// obeyHandler acts on SkipSession, EndSession, Clear-Site-Data, Options.LogoutPaths
// and the marker. It returns why they keep the response away from sessions and
// dictionaries, if they do. relayed says that the worker will see a redirect's fields.
func (w *writer) obeyHandler(h http.Header, relayed bool) Reason {
	var skipped bool
	ended := h["Clear-Site-Data"] != nil || slices.ContainsFunc(w.m.logoutPaths, func(p logoutPath) bool { return p.matches(w.req.URL) })
	for word := range members(h[negotiate.SessionField]) {
		skipped = skipped || strings.EqualFold(word, skip)
		ended = ended || strings.EqualFold(word, negotiate.End)
	}
	delete(h, negotiate.SessionField)
	if ended {
		w.forgetUser()
	} else {
		w.forgetLastUser()
	}
	if w.m.dense && (ended || w.req.hasOffer && w.req.marker != "") {
		w.endSession(h, !isRedirect(w.status) || relayed)
		return ReasonSessionEnded
	}
	w.tellPage(h)
	if w.req.refusal == ReasonCrossSite && w.req.preloaded && w.req.knowsBlank() {
		h[negotiate.SessionField] = []string{foreign}
	}
	switch {
	case skipped:
		return ReasonOptOut
	case ended:
		return ReasonDisabled
	}
	return ""
}

// lasting returns a context for work that a client must not cancel by leaving.
func (w *writer) lasting() context.Context { return context.WithoutCancel(w.req.Context()) }

// forgetUser deletes what the server holds of whoever logs out, named by the request or not.
func (w *writer) forgetUser() {
	w.forgetPages()
	if w.m.dense && w.identified() {
		w.m.sessions.EndOwner(w.lasting(), w.owner())
	}
}

// endSession ends the offered session, and tells the client. visible says that
// a worker which made the request will see the fields.
func (w *writer) endSession(h http.Header, visible bool) {
	h[negotiate.SessionField] = []string{negotiate.End}
	digest, marker := w.identity().digest, strings.TrimSuffix(w.req.marker, shownMark)
	if id := w.req.offer.ID; id != "" {
		w.m.sessions.End(w.lasting(), id, w.owner())
		if marker != "" && marker != digest {
			w.m.sessions.End(w.lasting(), id, w.ownerAs(marker))
		}
	}
	if w.req.hasOffer && marker != "" {
		keepFromCaches(h)
	}
	told := w.req.hasOffer && visible
	if !told {
		// The page's script can read this field, and so need not wait for that request.
		h.Add("Server-Timing", markerName)
	}
	switch {
	case told && marker != "":
		h.Add("Set-Cookie", w.markerCookie("", -1))
	case !told && (marker == "" || marker != w.req.marker):
		h.Add("Set-Cookie", w.markerCookie(digest, markerLifetime))
	}
}

// tellPage gives the news of a logout to the script of the next page that comes
// without an offer, as one does that another site leads back to. It does so once,
// since a browser without the worker keeps the marker until it expires.
func (w *writer) tellPage(h http.Header) {
	marker := w.req.marker
	if !w.m.dense || marker == "" || strings.HasSuffix(marker, shownMark) || !w.req.navigates() || isRedirect(w.status) {
		return
	}
	h.Add("Server-Timing", markerName)
	h.Add("Set-Cookie", w.markerCookie(marker+shownMark, markerLifetime))
	keepFromCaches(h)
}

// keepFromCaches is for an ordinary page that ends a session. From a cache it would end later ones too.
func keepFromCaches(h http.Header) {
	h["Cache-Control"] = []string{strings.Join(append([]string{"no-store"}, h["Cache-Control"]...), ", ")}
}

func (w *writer) markerCookie(value string, maxAge int) string {
	cookie := http.Cookie{
		Name: markerName, Value: value, Path: cmp.Or(w.m.opts.Prefix, "/"), MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	return cookie.String()
}
