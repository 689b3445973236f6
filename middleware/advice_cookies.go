package middleware

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/densehttp/dense/internal/logincookie"
)

const (
	identityKind = "identity"
	renewedKind  = "renewed-cookie"

	// alwaysRenewed is how many pages in a row must change a cookie to show that all do.
	alwaysRenewed = 5
)

// renewal is a login cookie to which the latest pages each gave a new value, as
// frameworks do that encrypt it afresh. It cannot name a user.
type renewal struct {
	name  string
	pages int
}

// inspectCookies looks for a login cookie that sessions should be bound to, or should not.
func (w *writer) inspectCookies(r response) {
	if r.mediaType == htmlType && w.status == http.StatusOK && w.req.reads() {
		w.inspectRenewal(r)
	}
	if w.m.identifies() || w.m.advisor.login.Load() != nil {
		return
	}
	name, sure := w.findLogin(r)
	if last := w.m.advisor.renewal.Load(); name == "" || last != nil && last.name == name {
		return
	}
	// A cookie that any new visitor gets is given the time to show whether it lasts.
	if !sure && w.m.advisor.hints.Add(1) < adviseAfter || !w.m.advisor.login.CompareAndSwap(nil, &name) {
		return
	}
	w.login = &Advice{
		Kind:    identityKind,
		Problem: fmt.Sprintf("The cookie %s looks like a login, and sessions are not bound to it. Bind them, so that the next user of a browser starts afresh.", logincookie.Pattern(name)),
		Flag:    logincookie.Flag(name), Option: fmt.Sprintf("IdentityCookies: []string{%q}", logincookie.Pattern(name)),
		Responses: adviseAfter,
	}
}

// findLogin returns a cookie that scripts cannot read and that is named like a
// login or set as a form's answer, or else one so named that gets a personal page.
func (w *writer) findLogin(r response) (name string, sure bool) {
	var best *http.Cookie
	for _, c := range secretsSet(r.h) {
		byForm := !w.req.reads() && (isRedirect(w.status) || w.replaces(c))
		// Of several, the one for the whole site keeps its user the same on every page.
		if (byForm || logincookie.Named(c.Name)) && (best == nil || len(c.Path) < len(best.Path) ||
			len(c.Path) == len(best.Path) && logincookie.Named(c.Name) && !logincookie.Named(best.Name)) {
			best = c
		}
	}
	if best != nil {
		return best.Name, !w.req.reads() || readCookie(w.req.Header, best.Name) == best.Value
	}
	if r.mediaType == htmlType && (r.private || r.noStore || variesByUser(r.h)) {
		for _, c := range w.req.Cookies() {
			if logincookie.Named(c.Name) {
				return c.Name, true
			}
		}
	}
	return "", false
}

// secretsSet returns the tokens that a response stores where scripts cannot read them.
func secretsSet(h http.Header) (cookies []*http.Cookie) {
	for _, line := range h["Set-Cookie"] {
		if c, err := http.ParseSetCookie(line); err == nil && c.HttpOnly && logincookie.Token(c.Name, c.Value) {
			cookies = append(cookies, c)
		}
	}
	return cookies
}

func (w *writer) replaces(c *http.Cookie) bool {
	old, err := w.req.Cookie(c.Name)
	return err == nil && old.Value != c.Value
}

// inspectRenewal follows one cookie from page to page, over all visitors.
func (w *writer) inspectRenewal(r response) {
	a, last := &w.m.advisor, w.m.advisor.renewal.Load()
	if last != nil && (last.pages == alwaysRenewed || readCookie(w.req.Header, last.name) == "") {
		return
	}
	for _, c := range secretsSet(r.h) {
		bound := w.m.bindsTo(c.Name)
		if !bound && (w.m.identifies() || !logincookie.Named(c.Name)) || last != nil && last.name != c.Name || !w.replaces(c) {
			continue
		}
		next := &renewal{c.Name, 1}
		if last != nil {
			next.pages += last.pages
		}
		if a.renewal.CompareAndSwap(last, next) && next.pages == alwaysRenewed {
			w.adviseOnRenewal(c.Name, bound)
		}
		return
	}
	if last != nil {
		a.renewal.CompareAndSwap(last, nil)
	}
}

func (w *writer) adviseOnRenewal(name string, bound bool) {
	a := &w.m.advisor
	if advised := a.login.Load(); advised != nil && *advised == name {
		a.mu.Lock()
		a.kinds = slices.DeleteFunc(a.kinds, func(known Advice) bool { return known.Kind == identityKind })
		a.mu.Unlock()
	}
	if bound || len(w.m.logoutPaths) == 0 {
		w.login = &Advice{
			Kind:    renewedKind,
			Problem: fmt.Sprintf("The cookie %s gets a new value with every page, so nothing is learned while it is an identity cookie. End sessions at the logout path instead.", name),
			Flag:    "--logout-path PATH", Option: "LogoutPaths, or Identity",
			Responses: alwaysRenewed,
		}
	}
}
