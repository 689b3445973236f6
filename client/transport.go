package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// The values that a Transport's zero fields stand for.
const (
	DefaultBodyLimit = 256 << 20
	DefaultMemory    = 64 << 20
)

const (
	acceptStandard = "br, zstd, gzip"
	acceptAll      = "dense, " + acceptStandard
)

// ErrTooLarge is the error of a body that decodes to more than
// Transport.BodyLimit. It is encoding.ErrTooLarge, whatever the coding.
var ErrTooLarge = encoding.ErrTooLarge

var errNotOurs = fmt.Errorf("dense: the response does not answer the session that was offered: %w", encoding.ErrWrongBase)

// Transport is an http.RoundTripper that asks for compressed responses and
// decodes them. The zero value is ready to use. It is safe for concurrent use,
// but must not be copied, nor its fields changed, after the first request.
//
// Like http.Transport, it leaves a request and its response alone if the
// request sets Accept-Encoding or Range, or is a HEAD.
type Transport struct {
	// Base sends the requests. Nil means http.DefaultTransport.
	Base http.RoundTripper

	// Code asks for a published code in place of the default one: "detdc",
	// "dscdc", "dletdc" or "dv2v". A server that has not enabled it uses the default.
	Code string

	// BodyLimit is the most bytes that one compressed body may decode to, after
	// which reading fails with ErrTooLarge. Zero means DefaultBodyLimit. A
	// negative value means no limit, which suits endless streams.
	BodyLimit int64

	// Memory bounds the bytes that the sessions of all origins hold between
	// requests. The least recently used go first. Zero means DefaultMemory.
	Memory int64

	sessions sessions
}

// RoundTrip implements http.RoundTripper. It does not change req.
func (t *Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := t.check(); err != nil {
		closeBody(req)
		return nil, err
	}
	if !negotiable(req) {
		return t.send(req, "", nil)
	}
	claim := t.sessions.claim(keyOf(req), t.Code, t.memory())
	defer claim.release()
	resp, err := t.send(req, acceptAll, claim)
	if errors.Is(err, errNotOurs) && req.Method == http.MethodGet && !hasBody(req) {
		// Something on the way replayed a response or dropped its session field.
		return t.send(req, acceptStandard, nil)
	}
	return resp, err
}

// Forget deletes every session, and with them the text of past responses.
// Responses under way are unharmed, and are not remembered.
func (t *Transport) Forget() { t.sessions.clear() }

// CloseIdleConnections passes the call on to Base. Sessions are kept.
func (t *Transport) CloseIdleConnections() {
	if base, ok := t.base().(interface{ CloseIdleConnections() }); ok {
		base.CloseIdleConnections()
	}
}

// send makes one request. An empty accept leaves the codings to the caller, and
// a nil claim offers no session.
func (t *Transport) send(req *http.Request, accept string, claim *claim) (*http.Response, error) {
	meter := new(meter)
	shown := req.WithContext(context.WithValue(req.Context(), meterKey{}, meter))
	sent := shown
	if accept != "" {
		sent = withFields(shown, accept, claim.offerField())
	}
	resp, err := t.base().RoundTrip(sent)
	if err != nil {
		return nil, err
	}
	resp.Request = shown // without the session's id, since callers log it
	if endsSession(resp.Header) {
		t.sessions.end(keyOf(req))
	}
	codings := decompress.Codings(resp.Header)
	meter.begin(codings, sent.Header, resp.Header)
	switch {
	case resp.StatusCode == http.StatusSwitchingProtocols || resp.Body == nil || req.Method == http.MethodConnect:
		// The body is the connection, and must keep its type.
	case accept == "" || !mayHaveBody(resp):
		resp.Body = newBody(resp.Body, meter, 0)
	default:
		if err := t.decode(resp, codings, claim, meter); err != nil {
			resp.Body.Close()
			return nil, err
		}
	}
	if accept != "" {
		resp.Header.Del(negotiate.SessionField)
	}
	return resp, nil
}

// decode replaces resp's body with its plain form, and its fields to match.
// Unknown and stacked codings stay in place, as in net/http.
func (t *Transport) decode(resp *http.Response, codings []negotiate.Coding, claim *claim, meter *meter) error {
	switch {
	case slices.Contains(codings, negotiate.Dense):
		reply, ok := negotiate.ParseReply(resp.Header.Get(negotiate.SessionField))
		if !ok || len(codings) > 1 || !claim.answeredBy(reply) {
			return errNotOurs
		}
		meter.fixed.Code, meter.fixed.Resumed = reply.Code, reply.Base != ""
		body := newBody(resp.Body, meter, t.bodyLimit())
		body.decoder = newMessage(claim, reply, body.wire)
		resp.Body = body
		negotiate.Restore(resp.Header)
	case len(codings) == 1 && decompress.Supports(codings[0]):
		body := newBody(resp.Body, meter, t.bodyLimit())
		body.decoder = decompress.NewReader(codings[0], body.wire)
		resp.Body = body
	default:
		resp.Body = newBody(resp.Body, meter, 0)
		return nil
	}
	resp.Header.Del("Content-Encoding")
	resp.Header.Del("Content-Length")
	resp.ContentLength, resp.Uncompressed = -1, true
	return nil
}

func (t *Transport) check() error {
	if t.Memory < 0 {
		return fmt.Errorf("dense: Transport.Memory is %d; it must not be negative", t.Memory)
	}
	return checkCode(t.Code)
}

func checkCode(name string) error {
	if statePools[name] == nil {
		return fmt.Errorf("dense: sessions cannot use the code %q; choose from: %s", name, strings.Join(sessioncode.Names(), ", "))
	}
	return nil
}

func (t *Transport) base() http.RoundTripper {
	if t.Base == nil {
		return http.DefaultTransport
	}
	return t.Base
}

func (t *Transport) memory() int64 {
	if t.Memory == 0 {
		return DefaultMemory
	}
	return t.Memory
}

// bodyLimit returns 0 for no limit.
func (t *Transport) bodyLimit() int64 {
	if t.BodyLimit == 0 {
		return DefaultBodyLimit
	}
	return max(t.BodyLimit, 0)
}
