package proxy

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// rawPath returns the path of a URL or a request's target, as it was written.
// Package url escapes a whole path anew, %2F included, for one | or ^ in it.
func rawPath(u *url.URL) string {
	if u.RawPath != "" {
		return u.RawPath
	}
	return u.EscapedPath()
}

// setRawPath makes a request for u carry path as it is.
func setRawPath(u *url.URL, path string) {
	if !strings.HasPrefix(path, "//") {
		u.Opaque = path
		return
	}
	// net/http would read a host from such an Opaque. Escape only what it insists on.
	var escaped strings.Builder
	for _, c := range []byte(path) {
		if c > '~' || strings.IndexByte(" \"#<>\\^`{|}", c) >= 0 {
			fmt.Fprintf(&escaped, "%%%02X", c)
		} else {
			escaped.WriteByte(c)
		}
	}
	u.RawPath = escaped.String()
}

// climbs reports whether an upstream might read a path as leading out of its base.
func climbs(path string) bool {
	return slices.Contains(strings.FieldsFunc(path, func(c rune) bool { return strings.ContainsRune(`/\;#?`, c) }), "..")
}
