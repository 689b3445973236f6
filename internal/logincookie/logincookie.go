// Package logincookie guesses which cookies hold a login, for advice. It goes by
// the words and shapes that many applications share.
package logincookie

import (
	"regexp"
	"strings"
)

// minToken is the shortest value that could be a secret.
const minToken = 16

var (
	// Only names that are safe in a shell's command line are passed on.
	plainName = regexp.MustCompile(`^[\w.-]{1,64}$`)
	loginName = regexp.MustCompile(`(?i)sess|logged_?in|login|auth|jwt|access.?token|(^|[._-])sid$`)
	otherName = regexp.MustCompile(`(?i)[cx]srf|forgery|verification|nonce|state|redirect|flash|message|tempdata|expir|author(_|$)|consent|^_(hj|ga(_|$)|gid|fbp|pk)`)
	// Such an ending names an installation, or one run of a server.
	siteHash = regexp.MustCompile(`([._-])[0-9a-f]{8,}$|[0-9a-f]{16,}$`)
)

func possible(name string) bool { return plainName.MatchString(name) && !otherName.MatchString(name) }

// Named reports whether a cookie is named like a login.
func Named(name string) bool { return loginName.MatchString(name) && possible(name) }

// Token reports whether a cookie may hold a secret, and is not named like something else.
func Token(name, value string) bool { return len(value) >= minToken && possible(name) }

// Pattern returns a value of Options.IdentityCookies for the cookie.
func Pattern(name string) string { return siteHash.ReplaceAllString(name, "$1*") }

// Flag returns the flag of dense proxy that binds sessions to the cookie, as a shell needs it.
func Flag(name string) string {
	pattern := Pattern(name)
	if strings.Contains(pattern, "*") {
		pattern = "'" + pattern + "'"
	}
	return "--identity-cookie " + pattern
}
