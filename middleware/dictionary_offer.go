package middleware

import (
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"

	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/negotiate"
)

// The fields of RFC 9842.
const (
	announceField  = "Use-As-Dictionary"
	availableField = "Available-Dictionary"
	idField        = "Dictionary-Id"
)

// A personal page's dictionary has its shelf's name as its id. A user whom the
// site can name has one shelf. Any other visitor is given a random one, which
// the browser carries from page to page as it would a session's id.
const (
	userShelf    = "du."
	visitorShelf = "dv."
	shelfLength  = len(userShelf) + 16
)

// foreignSource stands for the address of a page that another site led to.
var foreignSource = [8]byte{1}

// dictionaryOffer is the dictionary that a request says its client holds.
type dictionaryOffer struct {
	coding negotiate.Coding // empty if there is none to use
	hash   dictionary.Hash
}

func (m *Middleware) readDictionaryOffer(h http.Header, accept negotiate.Accept) dictionaryOffer {
	hash, ok := parseHash(h[availableField])
	if coding := accept.Choose(m.deltas...); ok && coding != negotiate.Identity {
		return dictionaryOffer{coding, hash}
	}
	return dictionaryOffer{}
}

// parseHash reads a SHA-256 that is written as a byte sequence of RFC 9651.
func parseHash(lines []string) (hash dictionary.Hash, ok bool) {
	const length = len(":") + 44 + len(":")
	if len(lines) != 1 || len(lines[0]) != length || lines[0][0] != ':' || lines[0][length-1] != ':' {
		return hash, false
	}
	decoded, err := base64.StdEncoding.DecodeString(lines[0][1 : length-1])
	return hash, err == nil && len(decoded) == len(hash) && copy(hash[:], decoded) > 0
}

// readShelf returns the shelf that a request names, or "" for any other id.
func readShelf(h http.Header) string {
	id := strings.Trim(first(h, idField), `"`)
	if len(id) != shelfLength || !strings.HasPrefix(id, userShelf) && !strings.HasPrefix(id, visitorShelf) {
		return ""
	}
	if _, err := base64.RawURLEncoding.DecodeString(id[len(userShelf):]); err != nil {
		return ""
	}
	return id
}

func shelfName(kind string, parts ...string) string {
	sum := dictionary.Key(parts...)
	return kind + base64.RawURLEncoding.EncodeToString(sum[:12])
}

// shelf returns the request's shelf, or "" if it has none yet.
func (w *writer) shelf() string {
	switch {
	case w.identified():
		return shelfName(userShelf, w.owner())
	case strings.HasPrefix(w.req.shelf, visitorShelf):
		return w.req.shelf
	}
	return ""
}

func newShelf() string { return shelfName(visitorShelf, rand.Text()) }

// cookieShelf is the shelf of a browser without dictionaries, and so without ids.
func (w *writer) cookieShelf() string {
	if w.identified() {
		return w.shelf()
	}
	return shelfName(visitorShelf, w.owner(), strings.Join(w.req.Header["Cookie"], ";"))
}

// findText looks for a text on a shelf, unless that is empty, and among those that anybody may have.
func (w *writer) findText(shelf string, hash dictionary.Hash) *dictionary.Found {
	if shelf != "" {
		if found := w.m.texts.Find(w.req.Context(), dictionary.Place{Owner: w.owner(), Shelf: shelf}, hash); found != nil {
			return found
		}
	}
	return w.m.texts.Find(w.req.Context(), dictionary.Place{Owner: w.host()}, hash)
}

// deltaFor returns the dictionary that r may be coded against, which may yet prove unknown.
func (w *writer) deltaFor(r response) dictionaryOffer {
	if w.req.dictionary.coding == "" || !fromOwnOrigin(w.req.Request, w.req.preloaded) || mayFollowChallenge(w.req.Request) ||
		isRedirect(w.status) || isDownload(r.h) || streamTypes.match(r.mediaType) {
		return dictionaryOffer{}
	}
	return w.req.dictionary
}

// mayFollowChallenge reports whether r may be Chromium's second try after a 401, over HTTP/1.
// If the answer to that is there as soon as it looks, it shows a delta without decoding it.
func mayFollowChallenge(r *http.Request) bool {
	scheme, _, _ := strings.Cut(first(r.Header, "Authorization"), " ")
	switch strings.ToLower(scheme) {
	case "basic", "digest", "ntlm", "negotiate":
		return r.ProtoMajor == 1 && isChromium(r)
	}
	return false
}

// findOffered returns the offered dictionary, or nil if it is unknown or may not be used.
func (w *writer) findOffered(asset bool) *dictionary.Found {
	shelf := ""
	if !asset {
		shelf = w.shelf()
	}
	found := w.findText(shelf, w.req.dictionary.hash)
	if found == nil {
		return nil
	}
	// A page's own requests may repeat text that came in its address from another
	// site. So they are coded against that page alone, and only if none led to it.
	if source := found.Source(); source != [8]byte{} && w.req.dest != "" && w.req.dest != "document" {
		if referer, err := url.Parse(first(w.req.Header, "Referer")); err != nil || source != sourceOf(referer) {
			return nil
		}
	}
	return found
}

// unpack returns nil if the text is damaged, or too many are being unpacked.
func (w *writer) unpack(found *dictionary.Found) (text []byte) {
	if found.Affordable() {
		w.m.encoders.InTurn(func() { text = found.Unpack() })
	}
	return text
}

func sourceOf(u *url.URL) [8]byte {
	sum := dictionary.Key(u.RequestURI())
	return [8]byte(sum[:])
}

// forgetPages empties the shelves of a visitor who logs out.
func (w *writer) forgetPages() {
	own := w.cookieShelf()
	w.m.texts.Forget(w.lasting(), own)
	if w.req.shelf != "" && w.req.shelf != own {
		w.m.texts.Forget(w.lasting(), w.req.shelf)
	}
}

// forgetLastUser empties a shelf that the browser had under another identity.
// Only navigations count, since a page's fetches may add a token of their own.
func (w *writer) forgetLastUser() {
	if w.req.shelf != "" && w.req.dest == "document" && w.req.shelf != w.shelf() && fromOwnOrigin(w.req.Request, w.req.preloaded) {
		w.m.texts.Forget(w.lasting(), w.req.shelf)
	}
}
