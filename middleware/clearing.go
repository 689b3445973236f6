package middleware

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/negotiate"
)

// Chromium and WebKit obey Clear-Site-Data: "storage" by stopping the service worker,
// and never finish a request that the worker was answering. So such a response is
// withheld from the worker, which is told to let the browser ask by itself. A
// cookie keeps what the response said until then, because an application may not
// say it twice to a user whom it has just logged out.
const (
	withheldName     = "__Host-dense-clear"
	withheldLifetime = 10      // seconds
	withheldLimit    = 4000    // bytes; browsers drop larger cookies
	maxWithheldBody  = 1 << 20 // of an answer that cannot be asked for again
)

// What the cookie holds beside fields, whose names begin in upper case.
const (
	addressKey = "for"
	statusKey  = "status" // only for an answer that cannot be asked for again
	bodyKey    = "body"
	shelfKey   = "shelf" // where all that is, if it is too long
	hashKey    = "hash"
)

// again is the value of the session field on the empty response that the worker gets instead.
const again = "again"

// withheldFields are the fields that the cookie keeps of the answer to a GET.
var withheldFields = []string{"Clear-Site-Data", "Location", "Referrer-Policy"}

// stopsWorker reports whether the response is awaited by a worker that clearing the storage would stop.
func (req *request) stopsWorker() bool {
	return req.rebuilt || req.hasOffer && isChromium(req.Request) && (req.fromWorkersFetch() ||
		req.Method == http.MethodGet && (req.preloaded || first(req.Header, "Sec-Fetch-Mode") == "same-origin"))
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
	if !w.m.dense || !clearsStorage(h) || !w.req.stopsWorker() {
		return false
	}
	s := &withheldStage{w: w, kept: url.Values{addressKey: {addressDigest(w.req.URL)}}}
	for name, values := range h {
		if slices.Contains(withheldFields, name) ||
			w.req.Method != http.MethodGet && name != "Set-Cookie" && name != "Content-Length" && name != negotiate.SessionField {
			s.kept[http.CanonicalHeaderKey(name)] = values
		}
	}
	switch {
	case w.req.Method != http.MethodGet && isRedirect(w.status) && h["Location"] != nil:
		s.kept.Set(statusKey, strconv.Itoa(http.StatusSeeOther))
	case w.req.Method != http.MethodGet:
		s.kept.Set(statusKey, strconv.Itoa(w.status))
	case !isRedirect(w.status) || len(s.kept.Encode()) > withheldLimit:
		delete(s.kept, "Location")
	}
	maps.DeleteFunc(h, func(name string, _ []string) bool { return name != "Set-Cookie" })
	w.standIn, w.deferring, w.unflushable, w.reason = true, true, true, ReasonSessionEnded
	w.forgetUser()
	w.endSession(h, true)
	h.Set(negotiate.SessionField, again)
	h.Set("Cache-Control", "no-store")
	w.push(s)
	return true
}

// withheldStage takes a withheld body, and at its end sets the cookie.
type withheldStage struct {
	w    *writer
	kept url.Values
	body bytes.Buffer
}

func (s *withheldStage) Write(p []byte) (int, error) {
	if s.kept.Has(statusKey) && s.body.Len() <= maxWithheldBody {
		s.body.Write(p[:min(len(p), maxWithheldBody+1)])
	}
	return len(p), nil
}

func (s *withheldStage) Flush() error { return nil }

func (s *withheldStage) Close() error {
	w, kept := s.w, s.kept
	if s.body.Len() > 0 {
		kept.Set(bodyKey, s.body.String())
	}
	if text := kept.Encode(); len(text) > withheldLimit {
		hash, shelf := sha256.Sum256([]byte(text)), newShelf()
		if s.body.Len() <= maxWithheldBody {
			entry := dictionary.Entry{Hash: hash, TTL: withheldLifetime * time.Second}
			w.keepText(dictionary.Place{Shelf: shelf}, entry, strings.NewReader(text))
		}
		kept = url.Values{
			addressKey: kept[addressKey], "Clear-Site-Data": kept["Clear-Site-Data"],
			shelfKey: {shelf}, hashKey: {string(hash[:])}, statusKey: {strconv.Itoa(http.StatusBadGateway)},
			bodyKey: {"dense: the request was carried out, but its answer is lost\n"},
		}
	}
	w.sendFields(func(h http.Header) {
		// Set twice, the cookie could outlast its deletion and swallow the next logout.
		if w.withheld == nil {
			h.Add("Set-Cookie", withheldCookie(kept.Encode(), withheldLifetime))
		}
	})
	return nil
}

// readWithheld returns what was withheld from an earlier request for the same address, or nil.
func (w *writer) readWithheld() url.Values {
	kept, err := url.ParseQuery(w.req.withheldCookie)
	if err != nil || w.req.Method != http.MethodGet || kept.Get(addressKey) != addressDigest(w.req.URL) || !clearsStorage(http.Header(kept)) {
		return nil
	}
	// The cookie is the client's word, and so must never become a page.
	if kept.Has(statusKey) && (w.req.dest != "empty" || w.req.navigates() || w.req.saves()) {
		return nil
	}
	if hash := kept.Get(hashKey); kept.Get(shelfKey) != "" && len(hash) == sha256.Size {
		if found := w.m.texts.Find(w.req.Context(), dictionary.Place{Shelf: kept.Get(shelfKey)}, dictionary.Hash([]byte(hash))); found != nil {
			if whole, err := url.ParseQuery(string(found.Unpack())); err == nil && len(whole) > 0 {
				return whole
			}
		}
	}
	return kept
}

// resume returns the handler for a request that follows a withheld response.
// The application is asked again only for a GET whose answer was not a redirect.
func (w *writer) resume(next http.Handler) http.Handler {
	kept := w.readWithheld()
	if kept == nil {
		return next
	}
	status, err := strconv.Atoi(kept.Get(statusKey))
	whole := err == nil && status >= http.StatusOK && status <= 999
	body := kept.Get(bodyKey)
	maps.DeleteFunc(kept, func(name string, _ []string) bool {
		return !slices.Contains(withheldFields, name) && (!whole || name == "" || name[0] < 'A' || name[0] > 'Z' || name == "Set-Cookie")
	})
	w.withheld = http.Header(kept)
	if !whole && w.withheld["Location"] == nil && !w.req.stopsWorker() {
		return next
	}
	if !whole {
		status, body = http.StatusSeeOther, ""
	}
	// Beside its own request, the browser sends a preload that it discards.
	// That one ends up here too, and is withheld again.
	return http.HandlerFunc(func(rw http.ResponseWriter, _ *http.Request) {
		maps.Copy(rw.Header(), w.withheld)
		rw.WriteHeader(status)
		_, _ = io.WriteString(rw, body) // a failure shows in the connection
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
