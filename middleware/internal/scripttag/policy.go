package scripttag

import (
	"regexp"
	"strings"
)

var noncePattern = regexp.MustCompile(`^'(?i:nonce)-([A-Za-z0-9+/_-]+={0,2})'$`)

// policy follows a page's Content Security Policies, so that the tag is added
// only where it can run, and never causes a violation report.
type policy struct {
	host  string
	nonce string // the one that the tag must carry, if any
}

// admit reports whether the tag can satisfy the policies in one field line.
func (p *policy) admit(line string) bool {
	for text := range strings.SplitSeq(line, ",") {
		d := parseDirectives(text)
		_, sandboxed := d["sandbox"]
		_, trustedTypes := d["require-trusted-types-for"] // forbids registering a worker by a string
		if sandboxed || trustedTypes || !p.admitScript(d) || !p.admitWorker(d) {
			return false
		}
	}
	return true
}

func (p *policy) admitScript(d directives) bool {
	sources, restricted := d.governing("script-src-elem", "script-src", "default-src")
	if !restricted || (p.listsHost(sources) && !has(sources, "'strict-dynamic'")) {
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
	sources, restricted := d.governing("worker-src", "child-src", "script-src", "default-src")
	return !restricted || p.listsHost(sources) || has(sources, "'strict-dynamic'")
}

func (p *policy) listsHost(sources []string) bool {
	for _, source := range []string{"'self'", "*", "https:", p.host, "https://" + p.host, "http://" + p.host} {
		if has(sources, source) {
			return true
		}
	}
	return false
}

func has(sources []string, want string) bool {
	for _, source := range sources {
		if strings.EqualFold(source, want) {
			return true
		}
	}
	return false
}

// directives maps a directive's name to its sources.
type directives map[string][]string

func parseDirectives(text string) directives {
	d := directives{}
	for directive := range strings.SplitSeq(text, ";") {
		if words := strings.Fields(directive); len(words) > 0 {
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
