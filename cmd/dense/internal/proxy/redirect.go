package proxy

import (
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/densehttp/dense/middleware"
)

// adviseAfter is how many redirects make a pattern.
const adviseAfter = 3

// symptom counts the responses that give cause for one piece of advice.
type symptom struct {
	advice middleware.Advice
	after  int64 // the count from which it is given
	count  atomic.Int64
}

func (s *symptom) note(advisor func(middleware.Advice)) {
	if s.count.Add(1) == s.after && advisor != nil {
		advice := s.advice
		advice.Responses = s.after
		advisor(advice)
	}
}

func newSymptoms(keepHost bool) (ownHost, loop *symptom) {
	ownHost = &symptom{after: 1, advice: middleware.Advice{
		Kind: "upstream-host", Flag: "--keep-host",
		Problem: "The upstream redirects to its own address, so its links and cookies probably name that too. Send it the visitor's Host.",
	}}
	loop = &symptom{after: adviseAfter, advice: middleware.Advice{
		Kind: "redirect-loop", Flag: "--keep-host",
		Problem: "The upstream redirects requests to the address that they asked for. It probably expects the visitor's Host.",
	}}
	if keepHost {
		loop.advice.Flag = "--trusted-proxies"
		loop.advice.Problem = "The upstream redirects requests to the address that they asked for. It probably misses HTTPS: have it believe X-Forwarded-Proto, and name any proxy in front."
	}
	return ownHost, loop
}

// Advice returns what the upstream's redirects give cause for.
func (p *Proxy) Advice() []middleware.Advice {
	var all []middleware.Advice
	for _, s := range []*symptom{p.loop, p.ownHost} {
		advice := s.advice
		if advice.Responses = s.count.Load(); advice.Responses >= s.after {
			all = append(all, advice)
		}
	}
	return all
}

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
