package proxy

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/densehttp/dense/cmd/dense/internal/forwarded"
	"github.com/densehttp/dense/cmd/dense/internal/server"
)

// connectionSchemes authenticate a connection: the server answers all that
// follows on it as that user, with or without credentials.
var connectionSchemes = []string{"ntlm", "negotiate", "kerberos", "nego2"}

// pools shares upstream connections among all clients, but for those that a
// client authenticates. These belong to the client's own connection, and end with it.
type pools struct {
	shared  *http.Transport
	trusted forwarded.Trusted
	private sync.Map // from server.Connection to *http.Transport
}

func (p *pools) RoundTrip(r *http.Request) (*http.Response, error) { return p.pick(r).RoundTrip(r) }

func (p *pools) pick(r *http.Request) *http.Transport {
	client := server.Connection(r.Context())
	authenticates := slices.ContainsFunc(r.Header["Authorization"], authenticatesConnection)
	own, ok := p.private.Load(client)
	switch {
	case ok && (authenticates || !p.trusted.Relays(r)):
		// A proxy in front sends many users' requests on one connection, so there each must prove itself.
		return own.(*http.Transport)
	case !authenticates:
		return p.shared
	}
	fresh := newTransport(p.shared.ResponseHeaderTimeout)
	fresh.ForceAttemptHTTP2 = false // these schemes exist only in HTTP/1.1
	own, ok = p.private.LoadOrStore(client, fresh)
	if !ok {
		context.AfterFunc(client, func() {
			p.private.Delete(client)
			fresh.CloseIdleConnections() // and busy ones, once they are idle
		})
	}
	return own.(*http.Transport)
}

func authenticatesConnection(credentials string) bool {
	for scheme := range strings.FieldsSeq(credentials) {
		return slices.Contains(connectionSchemes, strings.ToLower(scheme))
	}
	return false
}
