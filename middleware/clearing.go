package middleware

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/densehttp/dense/negotiate"
)

// Chromium obeys Clear-Site-Data: "storage" by stopping the service worker, and
// never finishes a request that the worker was answering. So such a response is
// withheld from the worker, which is told to let the browser ask by itself. A
// cookie keeps what the response said until then, because an application may not
// say it twice to a user whom it has just logged out.
const (
	withheldName     = "__Host-dense-clear"
	withheldLifetime = 10   // seconds
	withheldLimit    = 4000 // bytes; browsers drop larger cookies
	addressKey       = "for"
)

// again is the value of the session field on the empty response that the worker gets instead.
const again = "again"

// withheldFields are the fields that the cookie keeps.
var withheldFields = []string{"Clear-Site-Data", "Location", "Referrer-Policy"}

// fromChromiumWorker reports whether dense's worker in Chromium awaits the response.
func (req *request) fromChromiumWorker() bool {
	return req.hasOffer && req.Method == http.MethodGet && isChromium(req.Request) &&
		(req.preloaded || first(req.Header, "Sec-Fetch-Mode") == "same-origin")
}

func clearsStorage(h http.Header) bool {
	for kind := range members(h["Clear-Site-Data"]) {
		if kind == `"storage"` || kind == `"*"` {
			return true
		}
	}
	return false
}

// withhold replaces a response that would stop the worker with an empty one,
// and reports whether it has. Only the application's cookies go out.
func (w *writer) withhold(h http.Header) bool {
	if !w.m.dense || !clearsStorage(h) || !w.req.fromChromiumWorker() {
		return false
	}
	kept := url.Values{addressKey: {addressDigest(w.req.URL)}}
	for _, name := range withheldFields {
		kept[name] = h[name]
	}
	if !isRedirect(w.status) || len(kept.Encode()) > withheldLimit {
		delete(kept, "Location")
	}
	maps.DeleteFunc(h, func(name string, _ []string) bool { return !strings.EqualFold(name, "Set-Cookie") })
	w.status, w.reason = http.StatusOK, ReasonSessionEnded
	w.endSession(h, w.req.refusal == "")
	h.Set(negotiate.SessionField, again)
	h.Set("Cache-Control", "no-store")
	// Set twice, the cookie could outlast its deletion and swallow the next logout.
	if w.withheld == nil {
		h.Add("Set-Cookie", withheldCookie(kept.Encode(), withheldLifetime))
	}
	w.push(discard{})
	return true
}

// readWithheld returns the fields of the response that was withheld from an
// earlier request for the same address, or nil.
func (req *request) readWithheld() http.Header {
	kept, err := url.ParseQuery(req.withheldCookie)
	if err != nil || req.Method != http.MethodGet || kept.Get(addressKey) != addressDigest(req.URL) {
		return nil
	}
	maps.DeleteFunc(kept, func(name string, _ []string) bool { return !slices.Contains(withheldFields, name) })
	if !clearsStorage(http.Header(kept)) {
		return nil
	}
	return http.Header(kept)
}

// resume returns the handler for a request that follows a withheld response.
// The application is asked again only if the response was not a redirect.
func (w *writer) resume(next http.Handler) http.Handler {
	w.withheld = w.req.readWithheld()
	if w.withheld == nil || (w.withheld["Location"] == nil && !w.req.fromChromiumWorker()) {
		return next
	}
	// Beside its own request, the browser sends a preload that it discards.
	// That one ends up here too, and is withheld again.
	return http.HandlerFunc(func(rw http.ResponseWriter, _ *http.Request) {
		maps.Copy(rw.Header(), w.withheld)
		rw.WriteHeader(http.StatusSeeOther)
	})
}

// settleWithheld deletes the cookie, on the response that does the clearing.
// The cookie is the client's word, so no cache may give that to anybody else.
func settleWithheld(h http.Header) {
	negotiate.CarryAside(h)
	h.Add("Set-Cookie", withheldCookie("", -1))
}

func addressDigest(u *url.URL) string {
	sum := sha256.Sum256([]byte(u.RequestURI()))
	return hex.EncodeToString(sum[:8])
}

// withheldCookie also works in a frame of another site. The name's prefix keeps
// other hosts from setting it, and so from clearing this one's data.
func withheldCookie(value string, maxAge int) string {
	cookie := http.Cookie{
		Name: withheldName, Value: value, Path: "/", MaxAge: maxAge,
		Secure: true, HttpOnly: true, SameSite: http.SameSiteNoneMode, Partitioned: true,
	}
	return cookie.String()
}
