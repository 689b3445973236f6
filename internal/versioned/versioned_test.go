package versioned

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
)

func TestPattern(t *testing.T) {
	for address, want := range map[string]string{
		"/assets/index-BxY3k9_a.js":                               "/assets/index-*.js",
		"/assets/date-picker-C-fQzz_A.css":                        "/assets/date-picker-*.css",
		"/assets/vendor-Dmwkqpzt.js":                              "/assets/vendor-*.js",
		"/assets/vendor-x9k2m4q7.js":                              "/assets/vendor-*.js",
		"/out/chunk-ABCD2345.js":                                  "/out/chunk-*.js",
		"/static/js/main.3f2a9c1b.chunk.js":                       "/static/js/main.*.chunk.js",
		"/static/js/453.8ab44547.js":                              "/static/js/453.*.js",
		"/_next/static/chunks/main-app-0123456789abcdef.js":       "/_next/static/chunks/main-app-*.js",
		"/_next/static/chunks/app/(shop)/page-0123456789ab.js":    `/_next/static/chunks/app/\(shop\)/page-*.js`,
		"/_next/static/css/0123456789abcdef.css":                  "/_next/static/css/*.css",
		"/_next/static/q1Xv0cJ8m2YtR7wLk5ZpH/_buildManifest.js":   "/_next/static/*/_buildManifest.js",
		"/assets/application-" + strings.Repeat("9e", 32) + ".js": "/assets/application-*.js",
		"/static/admin/css/base.5af66c1b1797.css":                 "/static/admin/css/base.*.css",
		"/wp-includes/js/jquery.min.js?ver=3.7.1":                 "/wp-includes/js/jquery.min.js",
		"/app.js?1712345678":                                      "/app.js",
		"/lib/vue@3.5.12/vue.global.prod.js":                      "/lib/vue@*/vue.global.prod.js",
		"/js/jquery-3.7.1.min.js":                                 "/js/jquery-*.min.js",
		"/a:b/c*d+e.3f2a9c1b.js":                                  `/a\:b/c\*d\+e.*.js`,
		"/js/app.js":                                              "",
		"/js/date-selector.js":                                    "",
		"/js/RelatedObjectLookups.js":                             "",
		"/load.php?modules=site&version=1a2b3":                    "/load.php",
		"/" + strings.Repeat("long/", 200) + "a.3f2a9c1b.js":      "",
	} {
		u, err := url.Parse(address)
		if err != nil {
			t.Fatal(err)
		}
		if got, bundle := Pattern(u); got != want || bundle != strings.Contains(address, "&") {
			t.Errorf("%s gives %q, want %q", address, got, want)
		}
	}
}

func TestHashed(t *testing.T) {
	for name, want := range map[string]bool{
		"/assets/index-BxY3k9_a.js": true, "main.3f2a9c1b.js": true, "base.5af66c1b1797.css": true,
		"report-20240101.js": false, "jquery-3.7.1.js": false, "app-DarkMode.css": false, "ui-Calendar.js": false,
		"notes-RELEASE1.js": false, "deadbeef.js": false, "/3f2a9c1b/app.js": false, "lib-WebGLAPI.js": false,
	} {
		if Hashed(name) != want {
			t.Errorf("Hashed(%q) is not %v", name, want)
		}
	}
}

// A pattern must match the address that it came from, and be fit for a field.
func FuzzPattern(f *testing.F) {
	f.Add(`/a(b)/"c"-BxY3k9_a.js?v=1`)
	f.Add("/%00/é.3f2a9c1b.js")
	part := regexp.MustCompile(`\\?.`)
	f.Fuzz(func(t *testing.T, address string) {
		u, err := url.ParseRequestURI(address)
		if err != nil {
			return
		}
		pattern, _ := Pattern(u)
		expression := part.ReplaceAllStringFunc(pattern, func(c string) string {
			if c == "*" {
				return ".*"
			}
			return regexp.QuoteMeta(c[len(c)-1:])
		})
		if pattern != "" && !regexp.MustCompile("^"+expression+"$").MatchString(u.EscapedPath()) ||
			strings.ContainsFunc(pattern, func(c rune) bool { return c <= ' ' || c > '~' || c == '"' }) {
			t.Errorf("%q gives %q", address, pattern)
		}
	})
}
