package replay

import (
	"context"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// assetDictionary is a script or style that was announced as the dictionary for a pattern of paths.
type assetDictionary struct {
	rule  string // the announcement, which a later one of the same text replaces
	paths *regexp.Regexp
	dest  string // empty for any
	text  []byte
}

var (
	announcement = regexp.MustCompile(`^match=("(?:[^"\\]|\\.)*")(?:, match-dest=\("(\w+)"\))?$`)
	patternPart  = regexp.MustCompile(`\\?.`)
)

// load gets an asset with the best dictionary that the browser has for it, and keeps it if it is one.
func (b *browser) load(ctx context.Context, asset *Response, conditions http.Header) exchange {
	path, _, _ := strings.Cut(asset.URI, "?")
	var best assetDictionary
	for _, d := range b.assets {
		if d.paths.MatchString(path) && (d.dest == "" || d.dest == asset.Dest) && len(d.rule) >= len(best.rule) {
			best = d
		}
	}
	fields := http.Header{}
	maps.Copy(fields, conditions)
	if best.text != nil {
		fields.Set("Accept-Encoding", AcceptEncoding+", dcb, dcz")
		fields.Set("Available-Dictionary", hashField(best.text))
	}
	x := b.send(ctx, asset.URI, asset.Dest, fields)
	m := announcement.FindStringSubmatch(x.Header().Get("Use-As-Dictionary"))
	if m == nil || !b.dictionaries {
		return x
	}
	pattern, err := strconv.Unquote(m[1])
	if err != nil {
		return x
	}
	paths, err := regexp.Compile("^" + patternPart.ReplaceAllStringFunc(pattern, func(part string) string {
		if part == "*" {
			return ".*"
		}
		return regexp.QuoteMeta(strings.TrimPrefix(part, `\`))
	}) + "$")
	if err == nil {
		b.assets = slices.DeleteFunc(b.assets, func(d assetDictionary) bool { return d.rule == m[0] })
		b.assets = append(b.assets, assetDictionary{m[0], paths, m[2], asset.Plain})
	}
	return x
}
