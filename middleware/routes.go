package middleware

import (
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/negotiate"
	"github.com/densehttp/dense/wasm"
)

// seedField names a page that the worker holds, by its SHA-256.
const seedField = "Dense-Seed"

// ownRoute returns the handler for a request that is not the application's, or
// nil. There is none while dense is disabled, so that the workers in browsers
// find their script gone and remove themselves.
func (w *writer) ownRoute() http.Handler {
	if w.req.isDiscardedPreload() {
		return respondUnasked
	}
	requested := w.req.URL.Path
	if !w.m.dense || !strings.HasPrefix(requested, w.m.assetDir) && !strings.HasPrefix(requested, wasm.Dir) {
		return nil
	}
	switch path.Base(requested) {
	case "seed":
		return w.only(http.MethodGet, w.serveSeed)
	case "end":
		return w.only(http.MethodPost, w.serveEnd)
	}
	return w.m.assets
}

// isDiscardedPreload reports whether the worker will leave the request to Firefox,
// which then asks again by itself. That goes for a navigation from another site, as
// only then does Firefox tell where it came from, and for a web worker's script.
func (req *request) isDiscardedPreload() bool {
	return req.preloaded && req.knowsBlank() && isFirefox(req.Request) &&
		(req.refusal == ReasonCrossSite || req.dest == "worker" || req.dest == "sharedworker")
}

var respondUnasked = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { markUnasked(w.Header()) })

// only returns a handler for one method, and for the site's own worker.
func (w *writer) only(method string, serve func()) http.Handler {
	return http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case w.req.Method != method:
			w.Header().Set("Allow", method)
			http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
		case !w.req.hasOffer || w.req.refusal != "":
			http.Error(w, "this needs an offer from the site's own origin", http.StatusBadRequest)
		default:
			serve()
		}
	})
}

// serveEnd deletes the server's copy of a session that the worker has dropped.
func (w *writer) serveEnd() {
	w.m.sessions.End(w.lasting(), w.req.offer.ID, w.owner())
	w.WriteHeader(http.StatusNoContent)
}

// serveSeed begins a session that has learned a page which the browser holds. A
// worker cannot read a dictionary, so it is sent that page, coded against itself.
func (w *writer) serveSeed() {
	h, offered := w.Header(), w.req.dictionary
	var page []byte
	if offered.coding != "" {
		page = w.seedPage(w.shelf(), offered.hash)
	}
	held := page == nil
	if hash, ok := parseHash(w.req.Header[seedField]); held && ok {
		page = w.seedPage(w.cookieShelf(), hash)
	}
	if w.req.marker != "" {
		h.Add("Set-Cookie", w.markerCookie("", -1)) // a worker that seeds has no session to end
	}
	if page == nil || !w.learnSeed(h, page) {
		w.WriteHeader(http.StatusNotFound)
		return
	}
	if held {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	var body, coded ordinary.Buffer
	defer body.Reset()
	_, _ = body.Write(page) // it cannot fail
	format := ordinary.Format{Coding: offered.coding, Dictionary: &ordinary.Dictionary{Hash: offered.hash, Text: page}}
	w.m.encoders.InTurn(func() { w.m.encoders.Compress(&coded, format, &body) })
	h.Set("Content-Type", "application/octet-stream")
	h.Set("Content-Encoding", string(offered.coding))
	_ = coded.Drain(w) // the worker does without
}

func (w *writer) seedPage(shelf string, hash dictionary.Hash) []byte {
	if found := w.findText(shelf, hash); found != nil && found.Source() != foreignSource && found.Len() <= maxSeed {
		return w.unpack(found)
	}
	return nil
}

func (w *writer) learnSeed(h http.Header, page []byte) bool {
	message, reply := w.beginMessage(h, negotiate.Offer{Code: w.req.offer.Code}, true, io.Discard)
	if message == nil {
		return false
	}
	defer message.Abort()
	if _, err := message.Write(page); err == nil && message.Close() == nil && reply.Child != "" {
		return true
	}
	delete(h, negotiate.SessionField)
	delete(h, keyField)
	return false
}
