package proxy

import (
	"net/http"
	"slices"
	"strings"
)

// CookieIdentity returns a function for the middleware's Options.Identity, whose
// result changes whenever one of the named cookies does.
//
// It reads the field's text and not Request.Cookies, which drops values that
// other servers accept, such as JSON: two such users would look the same.
func CookieIdentity(names []string) func(*http.Request) string {
	return func(r *http.Request) string {
		var identity strings.Builder
		for _, line := range r.Header["Cookie"] {
			for cookie := range strings.SplitSeq(line, ";") {
				if name, _, _ := strings.Cut(cookie, "="); slices.Contains(names, strings.TrimSpace(name)) {
					identity.WriteString(strings.TrimSpace(cookie))
					identity.WriteByte(';')
				}
			}
		}
		return identity.String()
	}
}
