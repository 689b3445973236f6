package proxy

import (
	"net/http"
)

// exchange is one request on its way through the proxy. To the ReverseProxy it
// is both the transport and the ResponseWriter.
type exchange struct {
	http.ResponseWriter
	proxy    *Proxy
	in       *http.Request
	loan     loan
	whole    bool // the body is to reach the middleware in one piece
	answered bool // the final status has been written
}

func (x *exchange) RoundTrip(out *http.Request) (*http.Response, error) {
	resp, err := x.proxy.config.Transport.RoundTrip(out)
	if err == nil && unreadableRange(out, resp) {
		resp.Body.Close()
		out = out.Clone(out.Context())
		out.Header.Del("Range")
		out.Header.Del("If-Range")
		resp, err = x.proxy.config.Transport.RoundTrip(out)
	}
	if err != nil || resp.StatusCode == http.StatusSwitchingProtocols {
		return resp, err
	}
	resp.Request = out
	x.proxy.relocate(x.in, resp)
	x.proxy.inspectRefusal(x.in, resp)
	return x.prepare(resp), nil
}

// WriteHeader keeps net/http from adding to what the upstream said.
func (x *exchange) WriteHeader(status int) {
	if status < http.StatusOK && !x.in.ProtoAtLeast(1, 1) {
		return // an HTTP/1.0 client would take it for the final response
	}
	x.answered = status >= http.StatusOK
	if h := x.Header(); x.answered && h["Content-Type"] == nil {
		h["Content-Type"] = nil // a guess could turn an upload into a page
	}
	x.ResponseWriter.WriteHeader(status)
}

// FlushError spares a whole body, which the middleware would then take for a stream.
func (x *exchange) FlushError() error {
	if x.whole {
		return nil
	}
	return http.NewResponseController(x.ResponseWriter).Flush()
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }
