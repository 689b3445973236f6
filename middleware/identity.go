package middleware

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
)

// identity is what Options.Identity and Options.IdentityCookies say of a request.
type identity struct {
	digest string // a short stand-in, safe to put in the logout marker; empty until asked for
	named  bool
}

// anonymous is the digest on a site that sets neither option.
const anonymous = "0"

func (w *writer) identity() identity {
	if w.req.identity.digest == "" {
		w.req.identity = w.m.identify(w.req.Request)
	}
	return w.req.identity
}

func (m *Middleware) identifies() bool {
	return m.opts.Identity != nil || len(m.opts.IdentityCookies) > 0
}

func (m *Middleware) identify(r *http.Request) identity {
	if !m.identifies() {
		return identity{digest: anonymous}
	}
	who := m.cookieIdentity(r.Header)
	if m.opts.Identity != nil {
		who += m.opts.Identity(r)
	}
	sum := sha256.Sum256([]byte("dense identity\x00" + who))
	return identity{base64.RawURLEncoding.EncodeToString(sum[:16]), who != ""}
}

// cookieIdentity reads the field's text and not Request.Cookies, which drops
// values that other servers accept, such as JSON: two such users would look the same.
func (m *Middleware) cookieIdentity(h http.Header) string {
	var who strings.Builder
	for _, line := range h["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			name, _ := cutCookie(pair)
			if m.bindsTo(strings.TrimSpace(name)) {
				who.WriteString(strings.TrimSpace(pair))
				who.WriteByte(';')
			}
		}
	}
	return who.String()
}

func (m *Middleware) bindsTo(cookie string) bool {
	return slices.ContainsFunc(m.opts.IdentityCookies, func(pattern string) bool { return matchStars(pattern, cookie) })
}

// identified reports whether owner names a user, and not just a host.
func (w *writer) identified() bool { return w.identity().named || w.req.Header["Authorization"] != nil }

// host returns the site's name. A balancer may address each server by its own
// name or port, so this is the one that the client used, and without the port, as for cookies.
func (w *writer) host() string { return hostname(publicHost(w.req.Request)) }

// owner returns what the request's session and personal dictionaries are bound to.
func (w *writer) owner() string { return w.ownerAs(w.identity().digest) }

// ownerAs is owner for another identity digest. No part can hold a newline.
func (w *writer) ownerAs(digest string) string {
	return w.host() + "\n" + digest + "\n" + strings.Join(w.req.Header["Authorization"], "\n")
}
