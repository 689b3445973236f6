package middleware_test

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"strings"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// visitor is a client that shows what is on the wire, which package client hides.
type visitor struct {
	*site
	coding negotiate.Coding // the one it asks for; with dense it also accepts br
	fields []string         // sent with every request
	offer  negotiate.Offer
	state  sessioncode.State // the one that offer names
}

func (s *site) visitor(coding negotiate.Coding, fields ...string) *visitor {
	return &visitor{site: s, coding: coding, fields: fields}
}

// result is a response that has been read to its end.
type result struct {
	*http.Response
	v     *visitor
	reply negotiate.Reply
	wire  bytes.Buffer
	body  []byte
	event middleware.Event
	next  sessioncode.State
}

func (v *visitor) request(method, path string, fields ...string) *http.Request {
	v.t.Helper()
	req, err := http.NewRequestWithContext(v.t.Context(), method, v.url+path, nil)
	check(v.t, err)
	req.Header.Set("Accept-Encoding", string(v.coding))
	if v.coding == negotiate.Dense {
		setFields(req.Header, "Accept-Encoding", "dense, br", negotiate.SessionField, v.offer.String())
	}
	setFields(req.Header, v.fields...)
	setFields(req.Header, fields...)
	req.Host = cmp.Or(req.Header.Get("Host"), req.Host)
	return req
}

// open sends req and returns a reader of the decoded body.
func (v *visitor) open(req *http.Request) (*result, io.Reader, error) {
	v.t.Helper()
	resp, err := v.client.Do(req)
	if err != nil {
		return nil, nil, err
	}
	v.t.Cleanup(func() { resp.Body.Close() })
	r := &result{Response: resp, v: v}
	wire := io.TeeReader(resp.Body, &r.wire)
	switch coding := r.coding(); {
	case coding == negotiate.Dense:
		var ok bool
		if r.reply, ok = negotiate.ParseReply(resp.Header.Get(negotiate.SessionField)); !ok || !r.reply.Answers(v.offer) {
			v.t.Fatalf("%q does not answer %q", resp.Header[negotiate.SessionField], v.offer)
		}
		r.next = sessioncode.Lookup(r.reply.Code).New()
		if r.reply.Base != "" {
			r.next.CopyFrom(v.state)
		}
		return r, r.next.NewReader(wire, 0), nil
	case decompress.Supports(coding):
		decoded := decompress.NewReader(coding, wire)
		v.t.Cleanup(func() { decoded.Close() })
		return r, decoded, nil
	}
	return r, wire, nil
}

// try reads a whole response, and moves on to its child state if it has one.
func (v *visitor) try(req *http.Request) (*result, error) {
	v.t.Helper()
	r, body, err := v.open(req)
	if err != nil {
		return nil, err
	}
	if r.body, err = io.ReadAll(body); err != nil {
		return r, err
	}
	if extra, err := io.Copy(io.Discard, r.Body); err != nil {
		return r, err
	} else if extra > 0 {
		v.t.Errorf("%d bytes follow the encoded body", extra)
	}
	if r.reply.Child != "" {
		v.offer.ID, v.offer.State, v.state = cmp.Or(r.reply.ID, v.offer.ID), r.reply.Child, r.next
	}
	r.event = v.event()
	return r, nil
}

func (v *visitor) do(method, path string, fields ...string) *result {
	v.t.Helper()
	r, err := v.try(v.request(method, path, fields...))
	check(v.t, err)
	return r
}

func (v *visitor) get(path string, fields ...string) *result {
	v.t.Helper()
	return v.do(http.MethodGet, path, fields...)
}

// twin returns a visitor that holds the same session.
func (v *visitor) twin() *visitor {
	twin := *v
	return &twin
}

func (r *result) coding() negotiate.Coding {
	return cmp.Or(negotiate.Coding(r.field("Content-Encoding")), negotiate.Identity)
}

func (r *result) field(name string) string { return strings.Join(r.Header.Values(name), " | ") }

// own returns a caching field as the application's client sees it.
func (r *result) own(name string) string {
	h := r.Header.Clone()
	if r.coding() == negotiate.Dense {
		negotiate.Restore(h)
	}
	return h.Get(name)
}

func (r *result) is(status int, coding negotiate.Coding, body []byte) *result {
	r.v.t.Helper()
	equal(r.v.t, "status", r.StatusCode, status)
	equal(r.v.t, "coding", r.coding(), coding)
	if !bytes.Equal(r.body, body) {
		r.v.t.Errorf("body is %d bytes %.200q, want %d bytes %.200q", len(r.body), r.body, len(body), body)
	}
	if coding != negotiate.Dense && r.field(negotiate.SessionField) != negotiate.End {
		r.has(negotiate.SessionField, "")
	}
	return r
}

func (r *result) has(name, value string) *result {
	r.v.t.Helper()
	equal(r.v.t, name, r.field(name), value)
	return r
}

func (r *result) because(reason middleware.Reason) *result {
	r.v.t.Helper()
	equal(r.v.t, "reason", r.event.Reason, reason)
	return r
}
