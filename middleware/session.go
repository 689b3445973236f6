package middleware

import (
	"cmp"
	"encoding/base64"
	"io"
	"net/http"
	"slices"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/negotiate"
)

// keyField gives the worker the key with which it seals what it stores.
const keyField = "Dense-Key"

// beginDense starts a dense body. It returns false, with nothing changed, if the
// session store has no room for it.
func (w *writer) beginDense(r response, learn bool) bool {
	start := w.startClock()
	dense, reply := w.beginMessage(r.h, w.req.offer, learn && !w.req.sessionless, w.head())
	w.stopClock(start)
	switch {
	case dense == nil:
		return false
	case reply.Child == "":
		w.reason = ReasonNotLearned
	case reply.ID != "":
		w.reason = ReasonNewSession
	default:
		w.reason = ReasonSession
	}
	w.noteSent(r, cmp.Or(reply.ID, w.req.offer.ID))
	r.h["Content-Encoding"] = []string{string(negotiate.Dense)}
	w.dense, w.coding = dense, negotiate.Dense
	w.push(dense)
	return true
}

// beginMessage starts a message on out that answers offer, and sets the
// session's fields. It returns nil if the store declines.
func (w *writer) beginMessage(h http.Header, offer negotiate.Offer, learn bool, out io.Writer) (*session.Response, negotiate.Reply) {
	req := session.Request{
		ID:         offer.ID,
		Name:       offer.State,
		Owner:      w.owner(),
		Identified: w.identified(),
		Addr:       w.clientAddr(),
		Learn:      learn,
		Seal:       w.m.opts.LearnNoStore && offer.Code == sessioncode.Blank.Name,
	}
	if offer.Code == sessioncode.Blank.Name || slices.Contains(w.m.opts.Codes, offer.Code) {
		req.Code = sessioncode.Lookup(offer.Code)
	}
	response, err := w.m.sessions.Begin(w.req.Context(), req, out)
	if err != nil {
		return nil, negotiate.Reply{}
	}
	reply := negotiate.Reply{Child: response.Child, Code: response.Code.Name}
	if len(response.Base) == negotiate.IDLength {
		reply.ID = response.Base
	} else {
		reply.Base = response.Base
	}
	h[negotiate.SessionField] = []string{reply.String()}
	if response.Key != nil {
		h[keyField] = []string{base64.RawURLEncoding.EncodeToString(response.Key)}
	}
	return response, reply
}

func (w *writer) clientAddr() string {
	if addr := w.m.opts.ClientAddr; addr != nil {
		return addr(w.req.Request)
	}
	return w.req.RemoteAddr
}
