package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/negotiate"
)

const (
	defaultMinSize    = 256
	maxMinSize        = 1 << 20
	defaultFlushDelay = 20 * time.Millisecond
)

var (
	allCodings = []negotiate.Coding{negotiate.Dense, negotiate.DCB, negotiate.DCZ, negotiate.Brotli, negotiate.Zstd, negotiate.Gzip}
	// A prefix goes unescaped into a tag and a cookie, so it holds only
	// characters that mean the same there as in a URL.
	prefixPattern = regexp.MustCompile(`^(/[A-Za-z0-9._~@:+=-]+)*/?$`)
)

// check reports every bad field.
func (o Options) check() error {
	var errs []error
	bad := func(field, format string, args ...any) {
		errs = append(errs, fmt.Errorf("dense: Options.%s: %s", field, fmt.Sprintf(format, args...)))
	}
	for _, r := range []struct {
		field       string
		value, most int
	}{
		{"MinSize", o.MinSize, maxMinSize},
		{"BrotliLevel", o.BrotliLevel, 11},
		{"ZstdLevel", o.ZstdLevel, 22},
		{"GzipLevel", o.GzipLevel, 9},
	} {
		if r.value < 0 || r.value > r.most {
			bad(r.field, "%d is not from 1 to %d, or 0 for the default", r.value, r.most)
		}
	}
	for _, pattern := range o.MediaTypes {
		if !typePattern.MatchString(mediaTypeOf(pattern)) {
			bad("MediaTypes", `%q is not like "text/html", "text/*", "+json" or "*/*"`, pattern)
		}
	}
	for i, coding := range o.Codings {
		if !slices.Contains(allCodings, coding) {
			bad("Codings", "%q is not one of %q", coding, allCodings)
		} else if slices.Index(o.Codings, coding) < i {
			bad("Codings", "%q is listed twice", coding)
		}
	}
	for _, name := range o.Codes {
		if !slices.Contains(sessioncode.Names(), name) {
			bad("Codes", "%q is not one of %q", name, sessioncode.Names())
		}
	}
	if o.Memory != 0 && o.Memory < cache.MinMemory {
		bad("Memory", "%d bytes is under the least useful budget of %d MiB", o.Memory, cache.MinMemory>>20)
	}
	if o.CacheSize < 0 || o.CacheSize > 0 && o.CacheDir == "" {
		bad("CacheSize", "it must not be negative, and needs Options.CacheDir")
	}
	if o.Install != "" && o.Install != InstallEarned && o.Install != InstallNow {
		bad("Install", "%q is neither %q nor %q", o.Install, InstallEarned, InstallNow)
	}
	for _, name := range o.IdentityCookies {
		if (&http.Cookie{Name: name}).Valid() != nil {
			bad("IdentityCookies", "%q is not a cookie's name", name)
		}
	}
	for _, text := range o.LogoutPaths {
		if _, ok := parseLogoutPath(text); !ok {
			bad("LogoutPaths", `%q is not like "/logout" or "/index.php?action=logout"`, text)
		}
	}
	if o.SessionTTL != 0 && o.SessionTTL < time.Second {
		bad("SessionTTL", "%v is under a second", o.SessionTTL)
	}
	if dir := strings.TrimSuffix(o.Prefix, "/"); !prefixPattern.MatchString(o.Prefix) || (dir != "" && path.Clean(dir) != dir) {
		bad("Prefix", `%q is not a plain absolute path such as "/app"`, o.Prefix)
	}
	return errors.Join(errs...)
}

// withDefaults fills in zero fields, and shares no slice with the caller.
func (o Options) withDefaults() Options {
	o.MinSize = cmp.Or(o.MinSize, defaultMinSize)
	o.Memory = cmp.Or(o.Memory, cache.DefaultMemory)
	o.SessionTTL = cmp.Or(o.SessionTTL, session.DefaultTTL)
	o.Install = cmp.Or(o.Install, InstallEarned)
	o.BrotliLevel = cmp.Or(o.BrotliLevel, 5)
	o.ZstdLevel = cmp.Or(o.ZstdLevel, 3)
	o.GzipLevel = cmp.Or(o.GzipLevel, 6)
	o.FlushDelay = cmp.Or(o.FlushDelay, defaultFlushDelay)
	o.Prefix = strings.TrimSuffix(o.Prefix, "/")
	if len(o.MediaTypes) == 0 {
		o.MediaTypes = slices.Concat(textTypeList, binaryTypeList)
	}
	if len(o.Codings) == 0 {
		o.Codings = allCodings
	}
	o.MediaTypes, o.Codings, o.Codes = slices.Clone(o.MediaTypes), slices.Clone(o.Codings), slices.Clone(o.Codes)
	o.IdentityCookies = slices.Clone(o.IdentityCookies)
	return o
}
