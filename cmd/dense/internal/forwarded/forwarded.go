// Package forwarded decides whose word on a request's origin is believed.
package forwarded

import (
	"fmt"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"slices"
	"strings"
)

// Trusted lists the proxies and load balancers in front of this server.
type Trusted []netip.Prefix

// ParseTrusted reads IP addresses and CIDR ranges.
func ParseTrusted(entries []string) (Trusted, error) {
	var trusted Trusted
	for _, entry := range entries {
		prefix, err := netip.ParsePrefix(entry)
		if addr, addrErr := netip.ParseAddr(entry); addrErr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%q is not an address such as 127.0.0.1 or a range such as 10.0.0.0/8", entry)
		}
		trusted = append(trusted, prefix)
	}
	return trusted, nil
}

func (t Trusted) contains(addr netip.Addr) bool {
	return slices.ContainsFunc(t, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Relays reports whether a request came from one of the proxies.
func (t Trusted) Relays(r *http.Request) bool { return t.contains(parseAddr(r.RemoteAddr)) }

// parseAddr reads an address with or without a port. It is invalid for other text.
func parseAddr(text string) netip.Addr {
	text = strings.TrimSpace(text)
	addr, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		addr = withPort.Addr()
	}
	return addr.Unmap().WithZone("")
}

// ClientAddr returns the IP address of the nearest hop that is not trusted.
// Whatever stands before that in X-Forwarded-For is the client's own claim.
func (t Trusted) ClientAddr(r *http.Request) string {
	addr := parseAddr(r.RemoteAddr)
	if !addr.IsValid() {
		return r.RemoteAddr
	}
	hops := strings.Join(r.Header["X-Forwarded-For"], ",")
	for t.contains(addr) && hops != "" {
		comma := strings.LastIndexByte(hops, ',')
		previous := parseAddr(hops[comma+1:])
		if !previous.IsValid() {
			break
		}
		addr, hops = previous, hops[:max(comma, 0)]
	}
	return addr.String()
}

// SetFields tells the upstream where a request came from. It builds on what a
// trusted proxy said, and drops what anybody else says.
func (t Trusted) SetFields(r *httputil.ProxyRequest) {
	for name := range r.Out.Header {
		if statesOrigin(name) {
			delete(r.Out.Header, name)
		}
	}
	if !t.Relays(r.In) {
		r.SetXForwarded()
		return
	}
	r.Out.Header["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"]
	r.SetXForwarded()
	for name, values := range r.In.Header {
		if statesOrigin(name) && name != "X-Forwarded-For" && !strings.Contains(name, "_") {
			r.Out.Header[name] = values
		}
	}
}

// statesOrigin also matches names with underscores, which CGI-style servers
// read as if they had hyphens.
func statesOrigin(name string) bool {
	if strings.Contains(name, "_") {
		name = http.CanonicalHeaderKey(strings.ReplaceAll(name, "_", "-"))
	}
	return strings.HasPrefix(name, "X-Forwarded-") || name == "Forwarded" || name == "X-Real-Ip"
}
