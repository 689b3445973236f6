package middleware

import (
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"
)

// escapeForChromium writes a navigation's redirect and file name in ASCII, with the same
// meaning. Chromium encodes other bytes a second time when they pass a service worker.
// A request without an offer counts too, since the cache may give its answer to one.
func (w *writer) escapeForChromium(h http.Header) {
	if !w.m.dense || !w.req.navigates() || !isChromium(w.req.Request) {
		return
	}
	if target := first(h, "Location"); !isASCII(target) {
		h["Location"] = []string{escapeBeyondASCII(target)}
	}
	// An escaped name is read as UTF-8. One in Latin-1 is none the worse for the second encoding.
	if name := first(h, "Content-Disposition"); !isASCII(name) && utf8.ValidString(name) {
		h["Content-Disposition"] = []string{escapeBeyondASCII(name)}
	}
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

func escapeBeyondASCII(s string) string {
	var escaped []byte
	for _, b := range []byte(s) {
		if b < utf8.RuneSelf {
			escaped = append(escaped, b)
		} else {
			escaped = fmt.Appendf(escaped, "%%%02X", b)
		}
	}
	return string(escaped)
}
