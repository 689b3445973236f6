package replay

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

// readingTime is how long a visitor is taken to stay on a page.
const readingTime = 10 * time.Second

// directives reads Cache-Control. Those without a number of seconds have 0.
func directives(h http.Header) map[string]time.Duration {
	found := map[string]time.Duration{}
	for member := range strings.SplitSeq(strings.ToLower(strings.Join(h["Cache-Control"], ",")), ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(member), "=")
		seconds, _ := strconv.ParseUint(strings.Trim(value, `"`), 10, 32) // it saturates, as RFC 9111 asks
		found[name] = time.Duration(seconds) * time.Second
	}
	return found
}

// freshFor returns how long a browser reuses a response without asking (RFC 9111).
func freshFor(h http.Header) time.Duration {
	control := directives(h)
	has := func(name string) bool { _, ok := control[name]; return ok }
	since := func(from, to string) time.Duration {
		a, errA := http.ParseTime(h.Get(from))
		b, errB := http.ParseTime(h.Get(to))
		if errA != nil || errB != nil {
			return 0
		}
		return b.Sub(a)
	}
	switch {
	case has("no-store"), has("no-cache"), strings.Contains(h.Get("Pragma"), "no-cache"):
		return 0
	case has("max-age"):
		return control["max-age"]
	case h["Expires"] != nil:
		return since("Date", "Expires")
	case has("must-revalidate"):
		return 0
	}
	return since("Last-Modified", "Date") / 10
}

// usableFor returns how long Chromium keeps a response as a dictionary.
func usableFor(h http.Header) time.Duration {
	return freshFor(h) + directives(h)["stale-while-revalidate"]
}

// cache is a browser's cache of scripts and styles, by URI.
type cache map[string]stored

type stored struct {
	header http.Header
	stale  time.Duration // from when in the visit
}

// lookUp reports whether the cache holds a fresh copy. If not, it returns the
// fields by which a request asks whether a stale one will do.
func (c cache) lookUp(uri string, now time.Duration) (conditions http.Header, fresh bool) {
	s := c[uri]
	conditions = http.Header{}
	for validator, condition := range map[string]string{"Etag": "If-None-Match", "Last-Modified": "If-Modified-Since"} {
		if value := s.header[validator]; value != nil {
			conditions[condition] = value
		}
	}
	return conditions, now < s.stale
}

func (c cache) store(uri string, h http.Header, now time.Duration) {
	if _, noStore := directives(h)["no-store"]; !noStore {
		c[uri] = stored{h, now + freshFor(h)}
	}
}
