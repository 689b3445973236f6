package middleware

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/densehttp/dense/internal/versioned"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/negotiate"
)

const (
	// maxPageTTL bounds how long a page serves as a dictionary, beside Options.SessionTTL.
	maxPageTTL = 30 * time.Minute
	// maxPage is the longest page that does, and maxSeed the longest that a session starts from.
	maxPage = 4 << 20
	maxSeed = 1 << 20
)

// keeping says where a body is to be kept as a dictionary. The entry's hash is filled in at its end.
type keeping struct {
	place dictionary.Place
	entry dictionary.Entry
	limit int
	// A bundle would displace the last one from its path, which may have more in common with the next.
	bundle bool
}

// announce tells the browser to keep r as a dictionary, if it is fit for one, and
// returns where the server's copy goes, or nil. seed says that the browser may
// start a session from this page.
func (w *writer) announce(r response, seed bool) *keeping {
	if w.req.Method != http.MethodGet || w.status != http.StatusOK || w.noStore(r) || isDownload(r.h) || r.h[announceField] != nil {
		return nil
	}
	switch {
	case w.isAsset(r):
		return w.announceAsset(r)
	case r.mediaType == htmlType && (w.req.dest == "document" || w.req.dest == "" && w.req.listsDelta):
		return w.announcePage(r, seed)
	}
	return nil
}

// announceAsset offers a file as the dictionary for its later releases.
func (w *writer) announceAsset(r response) *keeping {
	if len(w.m.deltas) == 0 || w.freshFor(r) == 0 || w.isPersonal(r) || declaredLength(r.h) > dictionary.MaxSize {
		return nil
	}
	pattern, bundle := versioned.Pattern(w.publicURL())
	if pattern == "" || bundle && w.req.dest != "script" && w.req.dest != "style" {
		return nil
	}
	value := fmt.Sprintf("match=%q", pattern)
	if bundle {
		value += fmt.Sprintf(", match-dest=(%q)", w.req.dest)
	}
	r.h[announceField] = []string{value}
	return &keeping{dictionary.Place{Owner: w.host()}, dictionary.Entry{TTL: sharedTTL, Public: true}, dictionary.MaxSize, bundle}
}

// announcePage offers a page as the dictionary for the site's next pages and fetches.
func (w *writer) announcePage(r response, seed bool) *keeping {
	k := &keeping{
		place: dictionary.Place{Owner: w.host()},
		entry: dictionary.Entry{Source: sourceOf(w.publicURL()), TTL: min(w.m.opts.SessionTTL, maxPageTTL)},
		limit: maxPage,
	}
	personal, common := w.isPersonal(r), w.cachedOnTheWay(r)
	announced := len(w.m.deltas) > 0 && (common && w.freshFor(r) > 0 || w.req.keepsDictionaries() && w.keepUsable(r, k.entry.TTL))
	shelf := w.shelf()
	switch {
	case !announced && !seed:
		return nil
	case !announced:
		shelf, k.limit = w.cookieShelf(), maxSeed
	case common && !w.identified():
		personal = false // a cache would hand one visitor's id to all
	default:
		shelf = cmp.Or(shelf, newShelf())
	}
	if personal {
		k.place = dictionary.Place{Owner: w.owner(), Shelf: shelf}
		if !fromOwnOrigin(w.req.Request, w.req.preloaded) {
			k.entry.Source = foreignSource
		}
	}
	if announced {
		value := fmt.Sprintf(`match=%q, match-dest=("document" "")`, prefixEscaper.Replace(w.m.opts.Prefix)+"/*")
		if personal && !common {
			value += fmt.Sprintf(", id=%q", shelf)
		}
		r.h[announceField] = []string{value}
	}
	return k
}

// prefixEscaper escapes the characters of a prefix that mean something in a URL pattern.
var prefixEscaper = strings.NewReplacer(":", `\:`, "+", `\+`)

// cachedOnTheWay reports whether r is meant for a shared cache, or has one before
// it that could make use of it. Its caching fields must then stay as they are.
func (w *writer) cachedOnTheWay(r response) bool {
	if r.private {
		return false
	}
	for name := range r.h {
		if name == "Surrogate-Control" || name == "Edge-Control" || name == "X-Accel-Expires" || strings.HasSuffix(name, "-Cache-Control") {
			return true
		}
	}
	h := w.req.Header
	behindCache := h["Cdn-Loop"] != nil || h["Via"] != nil || h["X-Varnish"] != nil || h["Surrogate-Capability"] != nil
	return r.public || r.lifetime(r.h) > 0 || behindCache && (hasValidator(r.h) || r.h["Cache-Control"] == nil)
}

// keepUsable makes a page usable as a dictionary for ttl, and reports whether it is.
//
// A browser keeps a dictionary only while it may use the response without asking,
// which most pages never allow. Chromium counts stale-while-revalidate towards that
// time, yet always revalidates a navigation first. It would serve a stale copy to
// fetch(), which Vary therefore keeps from finding this one.
func (w *writer) keepUsable(r response, ttl time.Duration) bool {
	fresh := w.freshFor(r)
	if fresh >= time.Minute {
		return true
	}
	if w.req.dest != "document" || w.cachedOnTheWay(r) {
		return false
	}
	kept := fmt.Sprintf("private, max-age=%d, stale-while-revalidate=%d", fresh/time.Second, ttl/time.Second)
	if r.noTransform {
		kept += ", no-transform"
	}
	r.h["Cache-Control"] = []string{kept}
	delete(r.h, "Pragma")
	addVary(r.h, "Sec-Fetch-Dest")
	w.stretched = true
	return true
}

// keepVarying gives a 304 what its 200 had because of dictionaries, since its
// fields replace those in the caches.
func (w *writer) keepVarying(h http.Header) {
	if w.req.dictionary.coding != "" {
		addVary(h, availableField)
	}
	if len(w.m.deltas) > 0 && w.req.dest == "document" && w.req.keepsDictionaries() {
		addVary(h, "Sec-Fetch-Dest")
	}
	// The stored copy now answers whoever revalidated it, which may be fetch().
	if h["Cache-Control"] == nil && hasStretchedTag(w.req.sentTags) {
		h["Cache-Control"] = []string{"no-cache"}
	}
}

// keepsDictionaries reports whether the client is Chromium, which lists dcb only
// once it has a dictionary, or no browser and lists it.
func (req *request) keepsDictionaries() bool {
	return isChromium(req.Request) || req.listsDelta && !strings.HasPrefix(first(req.Header, "User-Agent"), "Mozilla/")
}

func listsDelta(accept negotiate.Accept) bool {
	return accept.Choose(negotiate.DCB, negotiate.DCZ) != negotiate.Identity
}

// publicURL returns the request's address as the browser knows it.
func (w *writer) publicURL() *url.URL {
	u, err := url.ParseRequestURI(w.req.RequestURI)
	if err != nil {
		u = new(*w.req.URL)
	}
	if prefix := w.m.opts.Prefix; !strings.HasPrefix(u.Path, prefix+"/") {
		u.RawPath, u.Path = prefix+u.EscapedPath(), prefix+u.Path
	}
	return u
}
