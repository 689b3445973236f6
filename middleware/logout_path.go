package middleware

import (
	"net/url"
	"slices"
	"strings"
)

// logoutPath is an entry of Options.LogoutPaths.
type logoutPath struct {
	path  string
	query url.Values
}

func parseLogoutPath(text string) (logoutPath, bool) {
	u, err := url.ParseRequestURI(text)
	if err != nil || !strings.HasPrefix(text, "/") {
		return logoutPath{}, false
	}
	query, err := url.ParseQuery(u.RawQuery)
	return logoutPath{strings.TrimSuffix(u.Path, "/"), query}, err == nil
}

// matches overlooks a slash at the end of either path, as most routers do.
func (p logoutPath) matches(u *url.URL) bool {
	if !matchStars(p.path, strings.TrimSuffix(u.Path, "/")) {
		return false
	}
	query := u.Query()
	for name, wanted := range p.query {
		if !slices.ContainsFunc(query[name], func(value string) bool { return matchStars(wanted[0], value) }) {
			return false
		}
	}
	return true
}

// matchStars reports whether text fits a pattern in which "*" stands for any text.
func matchStars(pattern, text string) bool {
	part, pattern, more := strings.Cut(pattern, "*")
	if !more {
		return text == part
	}
	text, ok := strings.CutPrefix(text, part)
	for ok {
		if part, pattern, more = strings.Cut(pattern, "*"); !more {
			return strings.HasSuffix(text, part)
		}
		_, text, ok = strings.Cut(text, part)
	}
	return false
}
