package minify

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const whitespace = " \t\n\f\r"

var (
	// pinnedCode shows a policy that names inline code by its hash.
	pinnedCode = regexp.MustCompile(`(?i)sha(256|384|512)-`)
	// spacedStyle shows styles that may make white space visible.
	spacedStyle = regexp.MustCompile(`(?i)white-space|@import|\\`)
	// Servers and old browsers act on some comments: <!--#include, <!--esi, <!--[if.
	plainComment = regexp.MustCompile(`^<!--\s`)

	// verbatimElements show or submit their text as it is written, or have rules of their own.
	verbatimElements = []string{"pre", "listing", "select", "datalist", "output", "template", "svg", "math"}
	// textElements hold text that is not markup.
	textElements = []string{"script", "style", "title", "textarea", "xmp", "iframe", "noembed", "noframes", "noscript", "plaintext"}
)

// liberty is what a page allows, as far as can be told from the page itself.
type liberty struct {
	scripted bool // scripts can read every text and comment
	styled   bool // styles may show any white space
}

// minifyHTML never changes a tag.
func minifyHTML(page []byte) ([]byte, error) {
	free, err := survey(page)
	if err != nil {
		return nil, err
	}
	out := make([]byte, 0, len(page))
	open := map[string]int{} // verbatimElements
	verbatim := 0            // their sum
	var parent html.Token    // the start tag just before, if any
	for z := html.NewTokenizer(bytes.NewReader(page)); ; {
		kind := z.Next()
		start := len(out)
		out = append(out, z.Raw()...)
		raw, token := out[start:len(out):len(out)], html.Token{}
		switch kind {
		case html.ErrorToken:
			return out, nil
		case html.StartTagToken, html.SelfClosingTagToken:
			if token = z.Token(); slices.Contains(verbatimElements, token.Data) {
				open[token.Data]++
				verbatim++
			}
		case html.EndTagToken:
			if name, _ := z.TagName(); open[string(name)] > 0 {
				open[string(name)]--
				verbatim--
			}
		case html.CommentToken:
			// Without it, the text on its two sides must not join into a tag or a reference.
			apart := start == 0 || strings.IndexByte(whitespace+">", out[start-1]) >= 0
			if !free.scripted && verbatim == 0 && apart && plainComment.Match(raw) {
				out = out[:start]
			}
		case html.TextToken:
			switch {
			case verbatim > 0:
			case slices.Contains(textElements, parent.Data):
				out = append(out[:start], minifyInline(parent, raw)...)
			case !free.scripted && !free.styled:
				out = append(out[:start], collapse(raw)...)
			}
		}
		parent = token
	}
}

func survey(page []byte) (free liberty, err error) {
	free.styled = spacedStyle.Match(page)
	foreign := 0 // open <svg> and <math>
	for z := html.NewTokenizer(bytes.NewReader(page)); ; {
		kind := z.Next()
		if kind == html.ErrorToken {
			if z.Err() != io.EOF {
				return free, z.Err()
			}
			return free, nil
		}
		if kind == html.CommentToken && foreign > 0 && bytes.HasPrefix(z.Raw(), []byte("<![CDATA[")) {
			return free, errors.New("it has a CDATA section")
		}
		if kind != html.StartTagToken && kind != html.SelfClosingTagToken && kind != html.EndTagToken {
			continue
		}
		tag := z.Token()
		switch {
		case tag.Data != "svg" && tag.Data != "math":
		case kind == html.StartTagToken:
			foreign++
		case kind == html.EndTagToken:
			foreign = max(foreign-1, 0)
		}
		if kind == html.SelfClosingTagToken && foreign > 0 && slices.Contains(textElements, tag.Data) {
			return free, errors.New("only a parser could tell where its text ends")
		}
		if tag.Data == "meta" && pinnedCode.MatchString(attribute(tag, "content")) {
			return free, errors.New("its policy names inline code by its hash")
		}
		free.scripted = free.scripted || tag.Data == "script" || slices.ContainsFunc(tag.Attr, isActive)
		free.styled = free.styled || tag.Data == "noscript" || (tag.Data == "link" && strings.Contains(strings.ToLower(attribute(tag, "rel")), "stylesheet"))
	}
}

// isActive reports whether an attribute runs code, or lets the user edit text.
func isActive(a html.Attribute) bool {
	return strings.HasPrefix(a.Key, "on") || a.Key == "contenteditable" || strings.Contains(strings.ToLower(a.Val), "javascript:")
}

func attribute(tag html.Token, key string) string {
	for _, a := range tag.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

// minifyInline returns the text of one of the textElements.
func minifyInline(element html.Token, text []byte) []byte {
	mediaType := strings.ToLower(attribute(element, "type"))
	var minify func([]byte) ([]byte, error)
	switch {
	case attribute(element, "src") != "" || attribute(element, "integrity") != "" || bytes.Contains(text, []byte("<!--")):
	case element.Data == "script" && (mediaType == "" || mediaType == "module" || scriptTypes.MatchString(mediaType)):
		minify = minifyJS
	case element.Data == "style" && (mediaType == "" || mediaType == "text/css"):
		minify = minifyCSS
	}
	if minify == nil {
		return text
	}
	short, err := minify(text)
	if err != nil || bytes.Count(short, []byte("</")) > bytes.Count(text, []byte("</")) {
		return text
	}
	return short
}

// collapse leaves one character of each run of white space, in place. That is a
// line break if the run has one, which between ideographs is not shown as a space.
func collapse(text []byte) []byte {
	out, inRun := text[:0], false
	for _, c := range text {
		blank := strings.IndexByte(" \t\n\r", c) >= 0
		if !blank || !inRun {
			out = append(out, c)
		} else if c == '\n' {
			out[len(out)-1] = c
		}
		inRun = blank
	}
	return out
}
