// Package versioned recognises the addresses that build tools give to scripts
// and styles, in which a hash or a version changes with each release.
package versioned

import (
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

// maxPath bounds the work, and the pattern that goes into a field.
const maxPath = 512

var (
	// webpack, Next.js, Rails and Django write hexadecimal.
	hexHash = regexp.MustCompile(`^[0-9a-f]{8,}$`)
	// Vite and esbuild end a name in eight characters of base64url or base32.
	shortHash = regexp.MustCompile(`^(.+?[-.])([\w-]{8})(\.[\w.]+)$`)
	// A folder named for a build, as by Next.js, or a file with no other name.
	longHash = regexp.MustCompile(`^[\w-]{16,}$`)
	release  = regexp.MustCompile(`\d+(\.\d+)+`)
	word     = regexp.MustCompile(`[0-9A-Za-z]+`)
	run      = regexp.MustCompile(`[a-z]+|[A-Z]+|\d+`)
	// Words and camel case are not hashes, though Vite's may look like them.
	readable = regexp.MustCompile(`^([A-Z]?[a-z]{2,}[-_]?)+[A-Z]{0,4}\d*$`)

	versionParams = []string{"v", "ver", "version", "rev", "id", "h", "hash", "t", "vsn"}
	special       = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `+`, `\+`, `?`, `\?`, `:`, `\:`, `(`, `\(`, `)`, `\)`, `{`, `\{`, `}`, `\}`)
)

// hole stands for a wildcard until the rest is escaped. An escaped path never has it.
const hole = "\x00"

// Pattern returns a URL pattern that matches u's path in other releases too. It
// returns "" if nothing in u names a release. bundle says that the query names
// more than that, as where one path serves any selection of a site's modules.
func Pattern(u *url.URL) (pattern string, bundle bool) {
	original := u.EscapedPath()
	if len(original) > maxPath || !strings.HasPrefix(original, "/") || strings.HasPrefix(original, "//") {
		return "", false
	}
	segments := strings.Split(original, "/")
	for i, segment := range segments {
		segments[i] = blank(segment, i == len(segments)-1)
	}
	if pattern = strings.Join(segments, "/"); pattern == original && u.RawQuery == "" {
		return "", false
	}
	return strings.ReplaceAll(special.Replace(pattern), hole, "*"), !onlyVersion(u.RawQuery)
}

// blank puts holes where a segment has hashes and release numbers.
func blank(segment string, last bool) string {
	blanked := word.ReplaceAllStringFunc(segment, func(w string) string {
		if hexHash.MatchString(w) {
			return hole
		}
		return w
	})
	if blanked != segment {
		return blanked
	}
	if m := shortHash.FindStringSubmatch(segment); last && m != nil && m[2] != strings.ToLower(m[2]) {
		return m[1] + hole + m[3]
	}
	if stem := strings.TrimSuffix(segment, path.Ext(segment)); longHash.MatchString(stem) && random(stem) {
		return hole + segment[len(stem):]
	}
	if blanked = release.ReplaceAllString(segment, hole); blanked != segment {
		return blanked
	}
	if m := shortHash.FindStringSubmatch(segment); last && m != nil && strings.ContainsAny(m[2], "0123456789") && !readable.MatchString(m[2]) {
		return m[1] + hole + m[3]
	}
	return segment
}

func random(text string) bool { return text != strings.ToLower(text) && !readable.MatchString(text) }

// onlyVersion reports whether a query is one parameter that names a release, or a bare value.
func onlyVersion(query string) bool {
	name, _, named := strings.Cut(query, "=")
	return !strings.Contains(query, "&") && (!named || slices.Contains(versionParams, strings.ToLower(name)))
}

// Hashed reports whether a file's name surely holds a hash of its content, so
// that the file never changes. It errs towards false.
func Hashed(name string) bool {
	name = path.Base(name)
	if len(name) > maxPath {
		return false
	}
	mixed := func(w string) bool { return strings.ContainsAny(w, "0123456789") && strings.ContainsAny(w, "abcdef") }
	if slices.ContainsFunc(word.FindAllString(name, -1), func(w string) bool { return hexHash.MatchString(w) && mixed(w) }) {
		return true
	}
	m := shortHash.FindStringSubmatch(name)
	return m != nil && random(m[2]) && len(run.FindAllString(m[2], -1)) >= 5
}
