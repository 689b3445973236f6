package bench

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"
)

// links returns where a page's anchors lead, in order. Unless all is set, it
// leaves out those that the page asks robots not to follow.
func links(base *url.URL, header http.Header, body []byte, all bool) []*url.URL {
	if !all && saysNofollow(strings.Join(header.Values("X-Robots-Tag"), ",")) {
		return nil
	}
	var text io.Reader = bytes.NewReader(body)
	// An undeclared encoding is only a guess from the first kilobyte, and is most often UTF-8.
	if enc, name, certain := charset.DetermineEncoding(body, header.Get("Content-Type")); certain || name != "windows-1252" {
		text = enc.NewDecoder().Reader(text)
	}
	var found []*url.URL
	hasBase := false
	for tokens := html.NewTokenizer(text); tokens.Next() != html.ErrorToken; {
		tag := tokens.Token()
		href, hasHref := attribute(tag, "href")
		target, err := base.Parse(strings.TrimSpace(href))
		switch {
		case tag.Data == "meta" && !all:
			name, _ := attribute(tag, "name")
			content, _ := attribute(tag, "content")
			if strings.EqualFold(name, "robots") && saysNofollow(content) {
				return nil
			}
		case !hasHref || err != nil:
		case tag.Data == "base" && !hasBase:
			base, hasBase = target, true
		case tag.Data == "a":
			rel, _ := attribute(tag, "rel")
			if _, download := attribute(tag, "download"); !download && (all || !saysNofollow(rel)) {
				// Browsers escape the spaces that url.Parse leaves in a query.
				target.RawQuery = strings.ReplaceAll(target.RawQuery, " ", "%20")
				found = append(found, target)
			}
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
