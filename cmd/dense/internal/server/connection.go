package server

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
)

type connectionKey struct{}

type connection struct {
	conn net.Conn
	open context.Context
	end  context.CancelFunc
}

// TrackConnections makes Connection work for the requests of srv.
func TrackConnections(srv *http.Server) {
	var tracked sync.Map // from net.Conn to *connection
	srv.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		c := &connection{conn: conn}
		c.open, c.end = context.WithCancel(context.WithoutCancel(ctx))
		tracked.Store(conn, c)
		return context.WithValue(ctx, connectionKey{}, c)
	}
	srv.ConnState = func(conn net.Conn, state http.ConnState) {
		if state != http.StateClosed && state != http.StateHijacked {
			return
		}
		if c, ok := tracked.LoadAndDelete(conn); ok {
			c.(*connection).end()
		}
	}
}

// Connection takes a request's context, and returns one that is the same for
// all requests on that connection and ends with it. Where connections are not
// tracked, each request counts as one.
func Connection(request context.Context) context.Context {
	if c, ok := request.Value(connectionKey{}).(*connection); ok {
		return c.open
	}
	return request
}

// reset ends a request's connection with an error. In HTTP/1.0, which nginx
// speaks by default, an orderly close would pass for the end of the body.
func reset(request context.Context) {
	c, ok := request.Value(connectionKey{}).(*connection)
	if !ok {
		return
	}
	conn := c.conn
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // fails only if the connection is gone
		tcp.Close()
	}
}
