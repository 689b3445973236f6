package middleware

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/negotiate"
)

// anonymous is the identity digest of a request that Options.Identity does not name.
const anonymous = "0"

// identityDigest returns a short stand-in for Options.Identity's answer, one
// that is safe to put in the logout marker.
func (w *writer) identityDigest() string {
	if !w.req.identityKnown {
		w.req.identity, w.req.identityKnown = anonymous, true
		if identify := w.m.opts.Identity; identify != nil {
			sum := sha256.Sum256([]byte("dense identity\x00" + identify(w.req.Request)))
			w.req.identity = base64.RawURLEncoding.EncodeToString(sum[:16])
		}
	}
	return w.req.identity
}

// owner returns what the request's session is bound to. No part can hold a newline.
func (w *writer) owner(identityDigest string) string {
	// A balancer may address each server by its own name or port, so the host is
	// the one that the client named, and without the port, as for cookies.
	host := url.URL{Host: cmp.Or(firstHop(w.req.Header, "X-Forwarded-Host"), w.req.Host)}
	return strings.ToLower(host.Hostname()) + "\n" + identityDigest + "\n" + strings.Join(w.req.Header["Authorization"], "\n")
}

// beginDense starts a dense body on out and sets its fields. It returns false,
// with nothing changed, if the session store has no room for it.
func (w *writer) beginDense(h http.Header, learn bool, out io.Writer) bool {
	offer := w.req.offer
	req := session.Request{
		ID:    offer.ID,
		Name:  offer.State,
		Owner: w.owner(w.identityDigest()),
		Addr:  w.req.RemoteAddr,
		Learn: learn && !w.req.sessionless,
	}
	if addr := w.m.opts.ClientAddr; addr != nil {
		req.Addr = addr(w.req.Request)
	}
	var reply negotiate.Reply
	if slices.Contains(w.m.opts.Codes, offer.Code) {
		req.Code, reply.Code = sessioncode.Lookup(offer.Code), offer.Code
	}
	start := w.startClock()
	response, err := w.m.sessions.Begin(w.req.Context(), req, out)
	w.stopClock(start)
	if err != nil {
		return false
	}
	reply.Child = response.Child
	if len(response.Base) == negotiate.IDLength {
		reply.ID, w.reason = response.Base, ReasonNewSession
	} else {
		reply.Base, w.reason = response.Base, ReasonSession
	}
	if reply.Child == "" {
		w.reason = ReasonNotLearned
	}
	h[negotiate.SessionField] = []string{reply.String()}
	w.dense = response
	return true
}
