package middleware

import (
	"net/http"
	"slices"
	"strings"
)

// readCookie returns a cookie's value, or "" if h has none. It spares a request
// the cost of parsing all its cookies.
func readCookie(h http.Header, name string) string {
	for _, line := range h["Cookie"] {
		if !strings.Contains(line, name) {
			continue
		}
		for pair := range strings.SplitSeq(line, ";") {
			if found, value := cutCookie(pair); found == name {
				return value
			}
		}
	}
	return ""
}

func cutCookie(pair string) (name, value string) {
	name, value, _ = strings.Cut(strings.TrimSpace(pair), "=")
	return name, value
}

// removeOwnCookies leaves the application's cookies exactly as they were written.
func removeOwnCookies(h http.Header) {
	pairs := strings.Split(strings.Join(h["Cookie"], "; "), ";")
	pairs = slices.DeleteFunc(pairs, func(pair string) bool {
		name, _ := cutCookie(pair)
		return name == markerName || name == withheldName
	})
	delete(h, "Cookie")
	if len(pairs) > 0 {
		h["Cookie"] = []string{strings.TrimSpace(strings.Join(pairs, ";"))}
	}
}
