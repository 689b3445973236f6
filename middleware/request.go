package middleware

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// request is what the middleware makes of a request before the handler runs.
type request struct {
	*http.Request // as the handler sees it

	accept     negotiate.Accept
	dest       string           // Sec-Fetch-Dest, which only a browser in a secure context sends
	coding     negotiate.Coding // the best ordinary coding, or Identity
	gzip       bool             // it and the server both allow gzip
	mustEncode bool             // the client accepts a coding and refuses identity
	preloaded  bool             // a service worker's navigation preload
	rebuilt    bool             // a navigation that the worker makes itself, as in WebKit
	sentTags   []string         // If-None-Match as the client sent it

	refusal     Reason // why the response cannot be dense; empty if it can
	offer       negotiate.Offer
	hasOffer    bool // even if it is refused
	sessionless bool // dense is in Accept-Encoding, without an offer

	marker         string // the logout marker's value, if the request has one
	withheldCookie string // likewise; see clearing.go
	identity       identity

	dictionary dictionaryOffer
	listsDelta bool   // dcb or dcz is in Accept-Encoding
	shelf      string // the one that Dictionary-ID names

	acceptEncoding [1]string // backs the rewritten field
}

// newWriter reads r. It leaves r's fields as they are: if r holds anything that is meant
// for the middleware alone, the handler gets a copy without it.
func (m *Middleware) newWriter(rw http.ResponseWriter, r *http.Request) *writer {
	var w *writer
	req := m.readRequest(r)
	if req.needsCleaning() {
		both := &struct { // one allocation
			writer
			clean http.Request
		}{clean: *r}
		w, req.Request = &both.writer, &both.clean
		w.req = req
		w.req.Header = maps.Clone(r.Header)
		m.clean(&w.req)
	} else {
		w = &writer{req: req}
	}
	w.m, w.rw, w.coding, w.length = m, rw, negotiate.Identity, -1
	w.wire.rw, w.wire.timed = rw, m.opts.Observer != nil
	// Ask now, while a handler that logs the user out has not yet done so.
	if w.req.refusal == "" || !w.req.reads() || w.req.reachesWorker() || w.req.shelf != "" {
		w.identity()
	}
	return w
}

func (m *Middleware) readRequest(r *http.Request) request {
	accept := negotiate.ParseAccept(r.Header["Accept-Encoding"])
	req := request{
		Request:  r,
		accept:   accept,
		dest:     first(r.Header, "Sec-Fetch-Dest"),
		coding:   accept.Choose(m.ordinary...),
		gzip:     slices.Contains(m.ordinary, negotiate.Gzip) && accept.Choose(negotiate.Gzip) == negotiate.Gzip,
		sentTags: r.Header["If-None-Match"],
		marker:   readCookie(r.Header, markerName),

		withheldCookie: readCookie(r.Header, withheldName),
		preloaded:      r.Header[negotiate.PreloadField] != nil,

		dictionary: m.readDictionaryOffer(r.Header, accept),
		listsDelta: listsDelta(accept),
		shelf:      readShelf(r.Header),
	}
	req.refusal = req.readOffer(accept)
	req.hasOffer = req.refusal == "" && !req.sessionless
	req.rebuilt = req.hasOffer && req.preloaded && first(r.Header, "Sec-Fetch-Mode") == "same-origin"
	switch {
	case !m.dense:
		req.refusal = ReasonDisabled
	case req.refusal == "" && !fromOwnOrigin(r, req.preloaded):
		req.refusal = ReasonCrossSite
	}
	req.mustEncode = req.encodable() && accept.Refuses(negotiate.Identity)
	return req
}

// encodable reports whether the client can be sent any coding at all.
func (req *request) encodable() bool { return req.coding != negotiate.Identity || req.refusal == "" }

func (req *request) reads() bool {
	return req.Method == http.MethodGet || req.Method == http.MethodHead
}

// readOffer returns why there is no offer, if there is none.
func (req *request) readOffer(accept negotiate.Accept) Reason {
	if accept.Refuses(negotiate.Dense) {
		return ReasonNotOffered
	}
	var ok bool
	if lines := req.Header[negotiate.SessionField]; len(lines) > 0 {
		if req.offer, ok = negotiate.ParseOffer(lines[0]); !ok || len(lines) > 1 {
			return ReasonBadOffer
		}
		return ""
	}
	// Any other value in this field is another worker's, and no fault.
	if req.preloaded && req.Method == http.MethodGet {
		if req.offer, ok = negotiate.ParseOffer(first(req.Header, negotiate.PreloadField)); ok {
			return ""
		}
	}
	if accept.Choose(negotiate.Dense, req.coding) == negotiate.Dense {
		req.sessionless = true
		return ""
	}
	return req.whyNoOffer()
}

func (req *request) whyNoOffer() Reason {
	switch {
	case req.dest == "" && req.Header["Upgrade-Insecure-Requests"] != nil && req.Header["Sec-Fetch-Mode"] == nil:
		return ReasonInsecure
	case req.dest == "" || req.preloaded:
		return ReasonNotOffered
	case !req.reachesWorker() || req.navigates() && req.Method != http.MethodGet:
		return ReasonLeftToBrowser
	}
	return ReasonNotInstalled
}

// navigates reports whether a browser will show the response as a page.
func (req *request) navigates() bool {
	switch req.dest {
	case "document", "iframe", "frame":
		return true
	case "":
		return req.preloaded || first(req.Header, "Sec-Fetch-Mode") == "navigate"
	}
	return req.preloaded
}

// saves reports whether a link with the download attribute made the request.
func (req *request) saves() bool {
	return req.dest == "empty" && !req.preloaded && first(req.Header, "Sec-Fetch-Mode") == "navigate"
}

// reachesWorker reports whether the request is a browser's navigation or fetch.
func (req *request) reachesWorker() bool {
	return req.navigates() || req.dest == "empty" && !req.saves()
}

// knowsBlank reports whether the offer asks for the code without a primer. A
// worker that does knows all that docs/protocol.md has for it.
func (req *request) knowsBlank() bool {
	return req.hasOffer && req.offer.Code == sessioncode.Blank.Name
}

func (req *request) fromWorkersFetch() bool {
	return req.knowsBlank() && req.dest == "empty" && !req.preloaded
}

func (req *request) hasOwnCookies() bool { return req.marker != "" || req.withheldCookie != "" }

func (req *request) needsCleaning() bool {
	h := req.Header
	return req.hasOwnCookies() || req.shelf != "" || h[negotiate.SessionField] != nil || (req.preloaded && hasPreloadOffer(h)) ||
		listsDense(h["Accept-Encoding"]) || hasMarkedTag(req.sentTags) || hasMarkedTag(h["If-Match"])
}

// carriedHints are the client hints that Chromium leaves out of a worker's
// fetch, and that the worker therefore sends under other names.
var carriedHints = []string{"Ch-Ua", "Ch-Ua-Mobile", "Ch-Ua-Platform"}

// clean edits the request's own copy of the header map, but none of its slices.
func (m *Middleware) clean(req *request) {
	h := req.Header
	if req.hasOffer {
		for _, hint := range carriedHints {
			if value := h["Dense-"+hint]; value != nil && h["Sec-"+hint] == nil {
				h["Sec-"+hint] = value
			}
			delete(h, "Dense-"+hint)
		}
	}
	delete(h, negotiate.SessionField)
	if req.shelf != "" {
		delete(h, idField)
	}
	if hasPreloadOffer(h) {
		req.correctNavigation()
		delete(h, negotiate.PreloadField)
	}
	if lines := h["Accept-Encoding"]; listsDense(lines) {
		req.acceptEncoding[0] = withoutDense(lines)
		h["Accept-Encoding"] = req.acceptEncoding[:]
	}
	if req.hasOwnCookies() {
		removeOwnCookies(h)
	}
	unmarkTags(h, "If-Match")
	// A cache that asks for a plain body must not be told that its encoded one will do.
	plain := !req.encodable() && !m.injects(req) && m.opts.Minifier == nil
	if !plain || !req.reads() {
		unmarkTags(h, "If-None-Match")
	}
}

func hasPreloadOffer(h http.Header) bool {
	_, ok := negotiate.ParseOffer(first(h, negotiate.PreloadField))
	return ok
}

func isDense(member string) bool {
	name, _, _ := strings.Cut(member, ";")
	return strings.EqualFold(strings.TrimSpace(name), string(negotiate.Dense))
}

func listsDense(acceptEncoding []string) bool {
	for member := range members(acceptEncoding) {
		if isDense(member) {
			return true
		}
	}
	return false
}

func withoutDense(lines []string) string {
	// Clients list it first, which spares an allocation.
	if rest, ok := strings.CutPrefix(lines[0], "dense, "); ok && len(lines) == 1 && !listsDense([]string{rest}) {
		return rest
	}
	others := slices.DeleteFunc(slices.Collect(members(lines)), isDense)
	if len(others) == 0 {
		return string(negotiate.Identity)
	}
	return strings.Join(others, ", ")
}
