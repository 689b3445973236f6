package proxy

import (
	"net"
	"net/http"
	"net/url"
	"strings"
)

// relocate keeps a visitor on the proxy when the upstream redirects to itself.
// in is the request as the visitor sent it.
func (p *Proxy) relocate(in *http.Request, resp *http.Response) {
	value := resp.Header.Get("Location")
	location, err := url.Parse(value)
	if value == "" || err != nil {
		return
	}
	upstream := p.config.Upstream
	// Applications take the scheme from X-Forwarded-Proto, so where a port is named that decides.
	ownHost := strings.EqualFold(location.Host, upstream.Host) && (location.Scheme == upstream.Scheme || upstream.Port() != "")
	if !p.config.KeepHost && strings.EqualFold(location.Host, upstream.Host) {
		p.ownHost.note(p.config.Advisor)
	}
	rooted := upstream.Path != "" && location.Host == "" && location.Scheme == ""
	rest, inside := strings.CutPrefix(rawPath(location), rawPath(upstream))
	if (ownHost || rooted) && inside && (rest == "" || rest[0] == '/') {
		relative := "/" + strings.TrimLeft(rest, `/\`) // two slashes would name a host
		if tail := strings.IndexAny(value, "?#"); tail >= 0 {
			relative += value[tail:]
		}
		resp.Header.Set("Location", relative)
	}
	if loops(in, resp) {
		p.loop.note(p.config.Advisor)
	}
}

// loops reports whether a browser would answer a redirect with the same request again.
func loops(in *http.Request, resp *http.Response) bool {
	if resp.StatusCode/100 != 3 || in.Method != http.MethodGet {
		return false
	}
	sent := resp.Request.Header
	for _, cookie := range resp.Cookies() {
		if _, err := in.Cookie(cookie.Name); err != nil || cookie.MaxAge < 0 {
			return false // the next request differs by a cookie
		}
	}
	asked := *in.URL
	asked.Scheme, asked.Host = sent.Get("X-Forwarded-Proto"), sent.Get("X-Forwarded-Host")
	if in.Header["Sec-Fetch-Mode"] != nil && !isLoopback(asked.Hostname()) {
		asked.Scheme = "https" // browsers send that field nowhere else, whatever ended their TLS
	}
	next, err := asked.Parse(resp.Header.Get("Location"))
	return err == nil && next.Scheme == asked.Scheme && strings.EqualFold(next.Host, asked.Host) && next.RequestURI() == asked.RequestURI()
}

func isLoopback(host string) bool {
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback()
}
