package negotiate

import (
	"net/http"
	"strings"
)

// carried pairs each field that travels aside with its name on the wire, both
// in the canonical form of http.Header.
var carried = [...]struct{ name, aside string }{
	{"Cache-Control", "Dense-Cache-Control"},
	{"Etag", "Dense-Etag"},
	{"Expires", "Dense-Expires"},
	{"Last-Modified", "Dense-Last-Modified"},
}

const nginxExpires = "X-Accel-Expires"

// CarryAside makes the fields of a dense response safe to send. Its body means
// nothing to any other client, so no cache on the way may keep it: Cache-Control,
// ETag, Expires and Last-Modified move to fields prefixed "Dense-", Cache-Control
// becomes "no-store, no-transform", and the fields that would override that in a
// CDN are removed. "X-Accel-Expires: 0" stops an nginx that has been told to
// ignore Cache-Control.
func CarryAside(h http.Header) {
	for _, f := range carried {
		move(h, f.name, f.aside)
	}
	for name := range h {
		if overridesCacheControl(name) {
			delete(h, name)
		}
	}
	h["Cache-Control"] = []string{"no-store, no-transform"}
	h[nginxExpires] = []string{"0"}
}

// Restore gives a dense response its application's caching fields back.
func Restore(h http.Header) {
	for _, f := range carried {
		move(h, f.aside, f.name)
	}
	delete(h, nginxExpires)
}

// move replaces the field to with the field from, which may be absent.
func move(h http.Header, from, to string) {
	delete(h, to)
	if values, ok := h[from]; ok {
		h[to] = values
		delete(h, from)
	}
}

func overridesCacheControl(name string) bool {
	switch name {
	case "Surrogate-Control", "Edge-Control":
		return true
	case "Dense-Cache-Control":
		return false
	}
	return strings.HasSuffix(name, "-Cache-Control") // targeted fields, such as CDN-Cache-Control
}
