// Package sessiontest plays clients against session stores, without HTTP in between.
package sessiontest

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/session"
)

// Visitor is one client. The zero Visitor has no session yet. Its states are
// never changed in place, so a copy of a Visitor is a second tab.
type Visitor struct {
	Owner, Addr string
	Code        *sessioncode.Code

	ID, Name string // what it offers
	state    sessioncode.State
}

// Reply is what a Visitor made of one response.
type Reply struct {
	Wire    []byte
	Key     []byte
	Resumed bool  // it was encoded against the offered state
	Err     error // why the store declined
}

// Request is what v would ask for next.
func (v *Visitor) Request() session.Request {
	return session.Request{ID: v.ID, Name: v.Name, Owner: v.Owner, Addr: v.Addr, Code: v.Code, Learn: true, Identified: v.Owner != "", Seal: true}
}

// Get has store encode page, checks that it decodes, and moves on to its child.
func (v *Visitor) Get(tb testing.TB, store *session.Store, page []byte) Reply {
	tb.Helper()
	return v.Do(tb, store, v.Request(), page)
}

// Do is Get with a request of the caller's making.
func (v *Visitor) Do(tb testing.TB, store *session.Store, req session.Request, page []byte) Reply {
	tb.Helper()
	var wire bytes.Buffer
	r, err := store.Begin(context.Background(), req, &wire)
	if err != nil {
		return Reply{Err: err}
	}
	Finish(tb, r, page)
	return v.Receive(tb, r, wire.Bytes(), page)
}

// Resume is Get for a session that must go on.
func (v *Visitor) Resume(tb testing.TB, store *session.Store, page []byte) Reply {
	tb.Helper()
	reply := v.Get(tb, store, page)
	if !reply.Resumed {
		tb.Fatalf("the session did not go on (error: %v); %+v", reply.Err, store.Stats())
	}
	return reply
}

// Receive decodes the finished response r, which must hold page.
func (v *Visitor) Receive(tb testing.TB, r *session.Response, wire, page []byte) Reply {
	tb.Helper()
	reply := Reply{Wire: wire, Key: r.Key, Resumed: v.Name != "" && r.Base == v.Name}
	state := cmp.Or(v.Code, sessioncode.Default).New()
	if reply.Resumed {
		state.CopyFrom(v.state)
	}
	got, err := io.ReadAll(state.NewReader(bytes.NewReader(wire), 0))
	if err != nil || !bytes.Equal(got, page) {
		tb.Errorf("decoded %d bytes with error %v, want the page's %d", len(got), err, len(page))
		return Reply{}
	}
	if r.Child != "" {
		if !reply.Resumed {
			v.ID = r.Base
		}
		v.Name, v.state = r.Child, state
	}
	return reply
}

// Finish writes page as the rest of r's body.
func Finish(tb testing.TB, r *session.Response, page []byte) {
	tb.Helper()
	if _, err := r.Write(page); err != nil {
		tb.Errorf("Write: %v", err)
	}
	if err := r.Close(); err != nil {
		tb.Errorf("Close: %v", err)
	}
}

// Skim follows a session without decoding, to measure or load the server alone.
// It updates req, and reports whether the session went on.
func Skim(tb testing.TB, store *session.Store, req *session.Request, w io.Writer, page []byte) (resumed bool, err error) {
	r, err := store.Begin(context.Background(), *req, w)
	if err != nil {
		return false, err
	}
	Finish(tb, r, page)
	resumed = req.Name != "" && r.Base == req.Name
	if r.Child != "" {
		if req.Name = r.Child; !resumed {
			req.ID = r.Base
		}
	}
	return resumed, nil
}
