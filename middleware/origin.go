package middleware

import (
	"cmp"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"golang.org/x/net/publicsuffix"
)

// fromOwnOrigin reports whether r is known to come from the site's own pages,
// from the user's own typing, or from no browser. A request that another origin
// can cause must not use the session: it would let that origin have chosen text
// compressed against the user's secrets.
func fromOwnOrigin(r *http.Request, preloaded bool) bool {
	site := first(r.Header, "Sec-Fetch-Site")
	if site != "" && site != "same-origin" && site != "none" {
		return false
	}
	if origin := first(r.Header, "Origin"); origin != "" && !isOwnURL(r, origin) {
		return false
	}
	if referer := first(r.Header, "Referer"); referer != "" {
		return isOwnURL(r, referer)
	}
	// Firefox says same-origin for every preloaded navigation, even one from a
	// foreign page that hides its address. Only Chromium is known to tell the
	// truth there, and a page cannot choose the User-Agent of a navigation.
	return !preloaded || site == "none" || (site == "same-origin" && isChromium(r))
}

func isChromium(r *http.Request) bool {
	return strings.Contains(first(r.Header, "User-Agent"), "Chrome/")
}

func isFirefox(r *http.Request) bool {
	return strings.Contains(first(r.Header, "User-Agent"), "Firefox/")
}

// isOwnURL reports whether url has the origin that r was sent to. It may trust
// X-Forwarded fields, because a foreign page cannot set them without the
// server's consent, and a client that forges them exposes only its own session.
func isOwnURL(r *http.Request, url string) bool {
	scheme, host, _ := strings.Cut(url, "://")
	if end := strings.IndexAny(host, "/?#"); end >= 0 {
		host = host[:end]
	}
	defaultPort := ":443"
	switch scheme {
	case "https":
	case "http":
		if proto := firstHop(r.Header, "X-Forwarded-Proto"); proto == "https" || (proto == "" && r.TLS != nil) {
			return false
		}
		defaultPort = ":80"
	default:
		return false
	}
	same := func(own string) bool {
		return own != "" && strings.EqualFold(strings.TrimSuffix(own, defaultPort), strings.TrimSuffix(host, defaultPort))
	}
	return same(r.Host) || same(firstHop(r.Header, "X-Forwarded-Host"))
}

// firstHop returns what the proxy nearest to the client put in a field.
func firstHop(h http.Header, name string) string {
	value, _, _ := strings.Cut(first(h, name), ",")
	return strings.TrimSpace(value)
}

// correctNavigation puts right what browsers say of a navigation under a worker,
// so that an application's own checks are not misled. In WebKit the worker makes
// the request itself. Firefox calls every one same-origin; without a Referer
// nothing is known, which is what the field's absence says.
func (req *request) correctNavigation() {
	r := req.Request
	if req.rebuilt {
		r.Header["Sec-Fetch-Mode"], r.Header["Sec-Fetch-Dest"] = []string{"navigate"}, []string{"document"}
	}
	const field = "Sec-Fetch-Site"
	referer := first(r.Header, "Referer")
	if first(r.Header, field) != "same-origin" || !isFirefox(r) || isOwnURL(r, referer) {
		return
	}
	from, err := url.Parse(referer)
	switch {
	case referer == "" || err != nil:
		delete(r.Header, field)
	case siteOf(from.Host) == siteOf(publicHost(r)) && from.Scheme == scheme(r):
		r.Header[field] = []string{"same-site"}
	default:
		r.Header[field] = []string{"cross-site"}
	}
}

func siteOf(host string) string {
	name := hostname(host)
	if site, err := publicsuffix.EffectiveTLDPlusOne(name); err == nil {
		return site
	}
	return name
}

// publicHost returns the host that the client named.
func publicHost(r *http.Request) string {
	return cmp.Or(firstHop(r.Header, "X-Forwarded-Host"), r.Host)
}

func hostname(host string) string { return strings.ToLower((&url.URL{Host: host}).Hostname()) }

// scheme returns the one that the client used. Where no proxy says, a browser's
// Sec-Fetch fields show that it was https, except on its own machine.
func scheme(r *http.Request) string {
	if proto := firstHop(r.Header, "X-Forwarded-Proto"); proto != "" {
		return strings.ToLower(proto)
	}
	if r.TLS != nil || r.Header["Sec-Fetch-Dest"] != nil && !isLocal(hostname(publicHost(r))) {
		return "https"
	}
	return "http"
}

func isLocal(name string) bool {
	ip, err := netip.ParseAddr(name)
	return name == "localhost" || strings.HasSuffix(name, ".localhost") || err == nil && ip.IsLoopback()
}
