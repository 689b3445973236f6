package client

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

func TestDoEncoded(t *testing.T) {
	f := newFixture(t)
	f.transport.Code = "dletdc"
	f.get(home)
	want := encode(sessioncode.Lookup("dletdc").New(), []byte(page(home)))
	for _, transport := range []http.RoundTripper{f.peer, f.transport} {
		resp, err := DoEncoded(&http.Client{Transport: transport}, newRequest(t, http.MethodGet, home), "dletdc")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(resp.Body); err != nil || !bytes.Equal(got, want) {
			t.Errorf("through %T: read %q, %v; want %q", transport, got, err, want)
		}
		resp.Body.Close()
	}
	f.wantOffer(1, home)
}

func TestDoEncodedRefusesAnyOtherAnswer(t *testing.T) {
	for name, change := range map[string]func(*answer){
		"default code":    func(a *answer) { a.header.Set(negotiate.SessionField, ".") },
		"against a state": func(a *answer) { a.header.Set(negotiate.SessionField, "zzzzzz.;c=dletdc") },
		"gzip":            func(a *answer) { a.header.Set("Content-Encoding", "gzip") },
	} {
		hc := &http.Client{Transport: &peer{next: change}}
		if _, err := DoEncoded(hc, newRequest(t, http.MethodGet, home), "dletdc"); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
