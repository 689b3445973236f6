package middleware

import (
	"iter"
	"net/http"
	"slices"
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

// withVary returns the lines of Vary with a field's name among them. It is one
// line, because some caches read only one.
func withVary(lines []string, field string) string {
	vary := strings.Join(lines, ", ")
	listed := false
	for name := range members(lines) {
		if name == "*" || strings.EqualFold(name, field) {
			return vary
		}
		listed = true
	}
	if !listed {
		return field
	}
	return vary + ", " + field
}

func addVary(h http.Header, field string) { h["Vary"] = []string{withVary(h["Vary"], field)} }

var actedOn = []string{
	"Accept-Ranges", "Cache-Control", "Clear-Site-Data", "Content-Disposition", "Content-Encoding", "Content-Length",
	"Content-Range", "Content-Security-Policy", "Content-Security-Policy-Report-Only", "Content-Type", "Dense-Session",
	"Etag", "Expires", "Integrity-Policy", "Last-Modified", "Location", "Pragma", "Set-Cookie", "Use-As-Dictionary", "Vary",
	"Www-Authenticate",
}

// canonicalize renames the fields that the middleware acts on, where a handler
// has put them into the map under a spelling of its own, such as "ETag".
func canonicalize(h http.Header) {
	for name, values := range h {
		canonical := http.CanonicalHeaderKey(name)
		if canonical == name {
			continue
		}
		if slices.Contains(actedOn, canonical) || isDigest(canonical) {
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

// hasDigest reports whether a field, or a trailer to come, vouches for the body's exact bytes.
func hasDigest(h http.Header) bool {
	for name := range h {
		if isDigest(strings.TrimPrefix(name, http.TrailerPrefix)) {
			return true
		}
	}
	for name := range members(h["Trailer"]) {
		if isDigest(http.CanonicalHeaderKey(name)) {
			return true
		}
	}
	return false
}

func isDigest(name string) bool {
	switch name {
	case "Content-Digest", "Repr-Digest", "Unencoded-Digest", "Digest", "Content-Md5", "Signature", "X-Goog-Hash":
		return true
	}
	return strings.HasPrefix(name, "X-Amz-Checksum-")
}

func hasValidator(h http.Header) bool { return h["Etag"] != nil || h["Last-Modified"] != nil }

// isDownload follows RFC 6266: any disposition but inline is an attachment.
func isDownload(h http.Header) bool {
	kind, _, _ := strings.Cut(first(h, "Content-Disposition"), ";")
	kind = strings.TrimSpace(kind)
	return kind != "" && !strings.EqualFold(kind, "inline")
}

// cacheControl holds the directives that bear on encoding.
type cacheControl struct {
	noTransform, noStore, noCache, immutable, mustRevalidate bool
	private                                                  bool
	public                                                   bool // or it has s-maxage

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
		case strings.EqualFold(name, "private"):
			cc.private = true
		case strings.EqualFold(name, "public"), strings.EqualFold(name, "s-maxage"):
			cc.public = true
		case strings.EqualFold(name, "must-revalidate"):
			cc.mustRevalidate = true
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
