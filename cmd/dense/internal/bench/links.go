package bench

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

// outline is what a crawl needs of a page.
type outline struct {
	links    []link
	assets   []asset
	forms    []*url.URL // their actions
	posts    bool       // one of them is sent with POST
	nofollow bool       // the page asks robots to follow none of its links
}

type link struct {
	*url.URL
	nofollow bool
	acts     bool // its label or its attributes say that it signs out, or is no plain GET
}

// asset is a script or a style.
type asset struct {
	*url.URL
	dest string
}

// references names the attribute that holds an element's address, where that is not href.
var references = map[string]string{"script": "src", "form": "action"}

// maxLabel is how much of a link's text is looked at.
const maxLabel = 200

// readOutline returns what a page refers to, in order.
func readOutline(base *url.URL, header http.Header, body []byte) outline {
	o := outline{nofollow: saysNofollow(strings.Join(header.Values("X-Robots-Tag"), ","))}
	var text io.Reader = bytes.NewReader(body)
	// An undeclared encoding is only a guess from the first kilobyte, and is most often UTF-8.
	if enc, name, certain := charset.DetermineEncoding(body, header.Get("Content-Type")); certain || name != "windows-1252" {
		text = enc.NewDecoder().Reader(text)
	}
	hasBase := false
	var open *link // the anchor that has not ended
	var label string
	for tokens := html.NewTokenizer(text); tokens.Next() != html.ErrorToken; {
		tag := tokens.Token()
		if tag.Type == html.TextToken {
			if open != nil && len(label) < maxLabel {
				label = strings.Join(strings.Fields(label+" "+tag.Data), " ")
				open.acts = open.acts || saysLogout(label)
			}
			continue
		}
		if tag.Data == "a" {
			open, label = nil, ""
		}
		value := func(name string) string { v, _ := attribute(tag, name); return v }
		has := func(name string) bool { _, ok := attribute(tag, name); return ok }
		reference := cmp.Or(references[tag.Data], "href")
		target := resolve(base, value(reference))
		o.posts = o.posts || tag.Data == "form" && strings.EqualFold(value("method"), http.MethodPost) && target != nil && SameOrigin(target, base)
		switch {
		case tag.Data == "meta":
			o.nofollow = o.nofollow || strings.EqualFold(value("name"), "robots") && saysNofollow(value("content"))
		case !has(reference) || target == nil:
		case tag.Data == "base" && !hasBase:
			base, hasBase = target, true
		case tag.Data == "a" && !has("download"):
			o.links = append(o.links, link{URL: target, nofollow: saysNofollow(value("rel"))})
			open = &o.links[len(o.links)-1]
		case tag.Data == "form":
			o.forms = append(o.forms, target)
		case tag.Data == "script" && !has("nomodule"):
			o.assets = append(o.assets, asset{target, replay.Script})
		case tag.Data == "link":
			if dest := linkDest(strings.ToLower(value("rel")), value("as")); dest != "" {
				o.assets = append(o.assets, asset{target, dest})
			}
		}
		if open != nil && slices.ContainsFunc(tag.Attr, marksAction) {
			open.acts = true
		}
	}
	return o
}

// resolve returns nil for a reference that is no URL.
func resolve(base *url.URL, reference string) *url.URL {
	target, err := base.Parse(strings.TrimSpace(reference))
	if err != nil {
		return nil
	}
	// Browsers escape the spaces that url.Parse leaves in a query.
	target.RawQuery = strings.ReplaceAll(target.RawQuery, " ", "%20")
	return target
}

// marksAction looks at an attribute of an anchor or of something in it, such as an icon.
func marksAction(a html.Attribute) bool {
	switch {
	case strings.HasSuffix(a.Key, "-method"): // a script sends the request as a form would
		return !strings.EqualFold(a.Val, http.MethodGet)
	case strings.HasSuffix(a.Key, "-confirm"):
		return true
	}
	return len(a.Val) <= maxLabel && saysLogout(a.Val) || saysLogout(a.Key)
}

// linkDest returns what a link element makes a browser load, if that is a script or a style.
func linkDest(rel, as string) string {
	switch kinds := strings.Fields(rel); {
	case slices.Contains(kinds, "stylesheet"):
		return replay.Style
	case slices.Contains(kinds, "modulepreload"):
		return replay.Script
	case slices.Contains(kinds, "preload") && (as == replay.Script || as == replay.Style):
		return as
	}
	return ""
}

// importPatterns find what a style or a module loads before it takes effect.
var importPatterns = map[string]*regexp.Regexp{
	replay.Style:  regexp.MustCompile(`@import\s*(?:url\(\s*)?["']?([^"'()\s;]+)`),
	replay.Script: regexp.MustCompile(`(?m)(?:^|[;}])\s*(?:import|(?:import|export)\b[\w\s{},*$]*?\bfrom)\s*["'](\.{0,2}/[^"'\s]+)["']`),
}

func imports(from asset, body []byte) []asset {
	var found []asset
	for _, match := range importPatterns[from.dest].FindAllSubmatch(body, maxAssets) {
		if target := resolve(from.URL, string(match[1])); target != nil {
			found = append(found, asset{target, from.dest})
		}
	}
	return found
}

func attribute(tag html.Token, name string) (string, bool) {
	for _, a := range tag.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func saysNofollow(directives string) bool {
	words := strings.FieldsFunc(strings.ToLower(directives), func(r rune) bool { return r == ',' || r <= ' ' })
	return slices.Contains(words, "nofollow") || slices.Contains(words, "none")
}
