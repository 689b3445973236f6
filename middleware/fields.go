package middleware

import (
	"iter"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// first is Header.Get for a name that is known to be canonical.
func first(h http.Header, name string) string {
	if values := h[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// members yields the non-empty members of a comma-separated field. A comma
// between quotes separates nothing.
func members(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range lines {
			for line != "" {
				end := memberEnd(line)
				if member := strings.Trim(line[:end], " \t"); member != "" && !yield(member) {
					return
				}
				line = line[min(end+1, len(line)):]
			}
		}
	}
}

func memberEnd(line string) int {
	quoted := false
	for i := range len(line) {
		switch {
		case line[i] == '"':
			quoted = !quoted
		case line[i] == ',' && !quoted:
			return i
		}
	}
	return len(line)
}

// varyWithEncoding returns the handler's Vary with Accept-Encoding in it. It is
// one line, because some caches read only one.
func varyWithEncoding(lines []string) string {
	vary := strings.Join(lines, ", ")
	listed := false
	for name := range members(lines) {
		if name == "*" || strings.EqualFold(name, "Accept-Encoding") {
			return vary
		}
		listed = true
	}
	if !listed {
		return "Accept-Encoding"
	}
	return vary + ", Accept-Encoding"
}

// canonicalize renames the fields that the middleware acts on, where a handler
// has put them into the map under a spelling of its own, such as "ETag".
func canonicalize(h http.Header) {
	for name, values := range h {
		canonical := http.CanonicalHeaderKey(name)
		if canonical == name {
			continue
		}
		switch canonical {
		case "Cache-Control", "Clear-Site-Data", "Content-Encoding", "Content-Length", "Content-Range",
			"Content-Type", "Dense-Session", "Etag", "Expires", "Last-Modified", "Vary":
			h[canonical] = append(h[canonical], values...)
			delete(h, name)
		}
	}
}

// declaredLength returns Content-Length, or -1 if it is absent or invalid.
func declaredLength(h http.Header) int64 {
	if value := first(h, "Content-Length"); value != "" {
		if n, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64); err == nil && n >= 0 {
			return n
		}
	}
	return -1
}

// hasDigest reports whether a field vouches for the body's exact bytes.
func hasDigest(h http.Header) bool {
	return h["Content-Digest"] != nil || h["Repr-Digest"] != nil || h["Digest"] != nil || h["Content-Md5"] != nil
}

// isDownload follows RFC 6266: any disposition but inline is an attachment.
func isDownload(h http.Header) bool {
	kind, _, _ := strings.Cut(first(h, "Content-Disposition"), ";")
	kind = strings.TrimSpace(kind)
	return kind != "" && !strings.EqualFold(kind, "inline")
}

// cacheControl holds the directives that bear on encoding.
type cacheControl struct {
	noTransform, noStore, noCache, immutable bool

	hasMaxAge bool
	maxAge    time.Duration
}

func parseCacheControl(lines []string) (cc cacheControl) {
	for directive := range members(lines) {
		name, value, _ := strings.Cut(directive, "=")
		switch name = strings.TrimSpace(name); {
		case strings.EqualFold(name, "no-transform"):
			cc.noTransform = true
		case strings.EqualFold(name, "no-store"):
			cc.noStore = true
		case strings.EqualFold(name, "no-cache"):
			cc.noCache = cc.noCache || value == "" // with a value it is about single fields
		case strings.EqualFold(name, "immutable"):
			cc.immutable = true
		case strings.EqualFold(name, "max-age") && !cc.hasMaxAge:
			// RFC 9111 wants zero for a malformed number and a large one for an
			// overflow, which is what ParseUint returns beside its error.
			seconds, _ := strconv.ParseUint(strings.Trim(value, `" `), 10, 31)
			cc.hasMaxAge, cc.maxAge = true, time.Duration(seconds)*time.Second
		}
	}
	return cc
}

// lifetime returns how long a browser's cache may reuse the response unasked.
func (cc cacheControl) lifetime(h http.Header) time.Duration {
	switch {
	case cc.noStore || cc.noCache:
		return 0
	case cc.hasMaxAge || h["Expires"] == nil:
		return cc.maxAge
	}
	expires, err := http.ParseTime(first(h, "Expires"))
	if err != nil {
		return 0
	}
	return max(time.Until(expires), 0)
}
