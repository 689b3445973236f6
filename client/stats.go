package client

import (
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/densehttp/dense/negotiate"
)

// Stats says how a response travelled.
type Stats struct {
	// Coding is the response's content coding on the wire, Identity if it had none.
	Coding negotiate.Coding
	// Code is the published code of a dense response, or empty for the default code.
	Code string
	// Resumed is set if a dense response drew on the session's earlier responses.
	Resumed bool
	// Plain counts the body's bytes as the caller has read them so far.
	Plain int64
	// Wire counts the body's bytes as they have arrived so far.
	Wire int64
	// Fields counts the Dense-Session lines of the request and the response, as
	// HTTP/1.1 writes them.
	Fields int64
}

// StatsOf returns the Stats of a response that came through a Transport, and
// the zero Stats for any other. The counts are final once the body has been
// read or closed. It may be called while another goroutine reads.
func StatsOf(resp *http.Response) Stats {
	if resp == nil || resp.Request == nil {
		return Stats{}
	}
	// The body would be the natural place, but http.Client may wrap it.
	m, ok := resp.Request.Context().Value(meterKey{}).(*meter)
	if !ok {
		return Stats{}
	}
	stats := m.fixed
	stats.Plain, stats.Wire = m.plain.Load(), m.wire.Load()
	return stats
}

type meterKey struct{}

// meter collects one response's Stats.
type meter struct {
	fixed       Stats // complete before the response is handed out
	plain, wire atomic.Int64
}

func (m *meter) begin(codings []negotiate.Coding, request, response http.Header) {
	m.fixed.Coding = negotiate.Identity
	if len(codings) == 1 {
		m.fixed.Coding = codings[0]
	} else if len(codings) > 1 {
		m.fixed.Coding = negotiate.Coding(strings.Join(response["Content-Encoding"], ", "))
	}
	for _, h := range []http.Header{request, response} {
		for _, value := range h[negotiate.SessionField] {
			m.fixed.Fields += int64(len(negotiate.SessionField+": \r\n") + len(value))
		}
	}
}
