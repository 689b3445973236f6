package scripttag

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	noncePattern = regexp.MustCompile(`^'(?i:nonce)-([A-Za-z0-9+/_-]+={0,2})'$`)
	// hostPattern is a host-source: scheme, host, port and path.
	hostPattern = regexp.MustCompile(`^(?:([A-Za-z][A-Za-z0-9+.-]*)://)?(\*|(?:\*\.)?[A-Za-z0-9.-]+)(?::(\*|\d+))?(/.*)?$`)

	defaultPorts = map[string]string{"http": "80", "https": "443"}
)

// policy follows a page's policies, so that the tag is added only where it, the
// scripts beside it and their worker can run, and never cause a report.
type policy struct {
	folder url.URL // of the scripts, as the browser sees it
	nonce  string  // the one that the tag must carry, if any
}

// admitFields reports whether the tag can satisfy all that a page's fields demand.
func (p *policy) admitFields(h http.Header) bool {
	for _, suffix := range []string{"", "-Report-Only"} {
		for _, line := range h["Content-Security-Policy"+suffix] {
			if !p.admit(line) {
				return false
			}
		}
		// A worker's script can have no integrity metadata.
		if strings.Contains(strings.Join(h["Integrity-Policy"+suffix], ","), "script") {
			return false
		}
	}
	// With this field the page submits to a policy that only its embedder knows.
	return h["Allow-Csp-From"] == nil
}

// admit reports whether the tag can satisfy the Content Security Policies in one line.
func (p *policy) admit(line string) bool {
	for text := range strings.SplitSeq(line, ",") {
		d := parseDirectives(text)
		_, forbids := d.governing(
			"sandbox",
			"require-trusted-types-for", // forbids registering a worker by a string
			"require-sri-for",
		)
		_, upgrades := d["upgrade-insecure-requests"] // to an origin that is not the page's
		if forbids || (upgrades && p.folder.Scheme == "http") || !p.admitScript(d) || !p.admitWorker(d) {
			return false
		}
	}
	return true
}

func (p *policy) admitScript(d directives) bool {
	sources, restricted := d.governing("script-src-elem", "script-src", "default-src")
	if !restricted || (slices.ContainsFunc(sources, p.covers) && !strictDynamic(sources)) {
		return true
	}
	for _, source := range sources {
		if match := noncePattern.FindStringSubmatch(source); match != nil && (p.nonce == "" || p.nonce == match[1]) {
			p.nonce = match[1]
			return true
		}
	}
	return false
}

func (p *policy) admitWorker(d directives) bool {
	if sources, ok := d.governing("worker-src", "child-src"); ok {
		return slices.ContainsFunc(sources, p.covers)
	}
	sources, restricted := d.governing("script-src", "default-src")
	return !restricted || slices.ContainsFunc(sources, p.covers) || strictDynamic(sources)
}

func strictDynamic(sources []string) bool {
	return slices.ContainsFunc(sources, func(source string) bool { return strings.EqualFold(source, "'strict-dynamic'") })
}

// covers reports whether a source expression matches every file in the folder.
func (p *policy) covers(source string) bool {
	if source == "*" || strings.EqualFold(source, "'self'") {
		return true
	}
	if scheme, ok := strings.CutSuffix(source, ":"); ok {
		return p.hasScheme(scheme)
	}
	match := hostPattern.FindStringSubmatch(source)
	if match == nil {
		return false
	}
	scheme, host, port, path := match[1], strings.ToLower(match[2]), match[3], match[4]
	ownHost, usualPort := strings.ToLower(p.folder.Hostname()), defaultPorts[p.folder.Scheme]
	domain, wild := strings.CutPrefix(host, "*")
	return (scheme == "" || p.hasScheme(scheme)) &&
		(host == ownHost || (wild && strings.HasSuffix(ownHost, domain))) &&
		(port == "*" || cmp.Or(port, usualPort) == cmp.Or(p.folder.Port(), usualPort)) &&
		(path == "" || (strings.HasSuffix(path, "/") && strings.HasPrefix(p.folder.Path, path)))
}

// hasScheme follows the rule that a source for http also allows https.
func (p *policy) hasScheme(scheme string) bool {
	return strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, p.folder.Scheme)
}

// admitBase reports whether a <base> leaves the tag's path on the page's origin.
func (p *policy) admitBase(href string) bool {
	// Browsers read \ as /, and any number of slashes as two.
	href = strings.ReplaceAll(strings.Trim(href, whitespace), `\`, "/")
	base, err := p.folder.Parse(href)
	return err == nil && !strings.HasPrefix(href, "///") && base.Scheme == p.folder.Scheme && strings.EqualFold(base.Host, p.folder.Host)
}

// directives maps a directive's name to its sources.
type directives map[string][]string

func parseDirectives(text string) directives {
	d := directives{}
	for directive := range strings.SplitSeq(text, ";") {
		words := strings.FieldsFunc(directive, func(c rune) bool { return strings.ContainsRune(whitespace, c) })
		if len(words) > 0 {
			name := strings.ToLower(words[0])
			if _, seen := d[name]; !seen {
				d[name] = words[1:]
			}
		}
	}
	return d
}

// governing returns the sources of the first of names that the policy has.
func (d directives) governing(names ...string) (sources []string, ok bool) {
	for _, name := range names {
		if sources, ok := d[name]; ok {
			return sources, true
		}
	}
	return nil, false
}
