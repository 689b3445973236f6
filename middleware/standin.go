package middleware

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"

	"github.com/densehttp/dense/negotiate"
)

// A worker's own fetch either follows a redirect, taking the offer along to
// wherever that leads, or is shown nothing of it. So the worker is sent a
// redirect as an empty 200, and hands the browser the real one to follow.
const redirectField = "Dense-Redirect"

// relaysRedirect leaves out a redirect that the browser's cache could keep and would use. The
// worker lets the browser ask for that again, and find it there.
func (w *writer) relaysRedirect(r response) bool {
	if !w.m.dense || !w.req.fromWorkersFetch() || r.h["Location"] == nil {
		return false
	}
	permanent := w.status == http.StatusMovedPermanently || w.status == http.StatusPermanentRedirect
	if !permanent && w.status != http.StatusFound && w.status != http.StatusSeeOther && w.status != http.StatusTemporaryRedirect {
		return false
	}
	forever := permanent && !r.noStore && !r.noCache && !r.hasMaxAge && r.h["Expires"] == nil
	return w.req.Method != http.MethodGet || w.req.Header["Cache-Control"] != nil || !forever && r.lifetime(r.h) == 0
}

func (w *writer) relayRedirect(h http.Header) {
	h[redirectField] = []string{strconv.Itoa(w.status)}
	delete(h, "Content-Length")
	delete(h, "Content-Encoding")
	negotiate.CarryAside(h)
	w.standIn, w.reason = true, ReasonRedirect
	w.push(discard{})
}

var passwordChallenge = regexp.MustCompile(`(?i)(^|,)\s*(basic|digest|ntlm|negotiate)(\s|,|$)`)

// leaveChallenge has the browser ask by itself for a page that wants a password,
// and reports whether it does. In WebKit the worker's request would never end.
func (w *writer) leaveChallenge(h http.Header) bool {
	if !w.m.dense || !w.req.rebuilt || w.status != http.StatusUnauthorized || !slices.ContainsFunc(h["Www-Authenticate"], passwordChallenge.MatchString) {
		return false
	}
	maps.DeleteFunc(h, func(name string, _ []string) bool { return name != "Set-Cookie" })
	markUnasked(h)
	w.standIn, w.reason = true, ReasonLeftToBrowser
	w.push(discard{})
	return true
}

func markUnasked(h http.Header) {
	h.Set("Cache-Control", "no-store")
	h.Set(negotiate.SessionField, "unasked")
}
