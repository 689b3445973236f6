package scripttag

import (
	"bytes"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const (
	utf8BOM    = "\xef\xbb\xbf"
	whitespace = " \t\n\f\r"
)

var (
	// headText are the elements of a head that hold only text, and bodyText the others that do.
	headText = []string{"script", "style", "title", "noscript", "noframes"}
	bodyText = []string{"textarea", "iframe", "noembed", "xmp", "plaintext"}
)

type finding int

const (
	nothingYet finding = iota // the head goes on
	place                     // the tag goes here
	noPlace                   // the page must be left alone
	forbidden                 // likewise, for a policy or a <base>
)

// scanner walks a page's head, one complete token at a time. The head lasts
// until the body begins: a <meta> after </head> still counts.
type scanner struct {
	src       string
	policy    policy
	offset    int    // bytes of the page that are behind it
	begun     bool   // a doctype or an element is among them
	inside    string // the element in whose text it stands, if any
	templates int    // how many are open
}

func (s *scanner) tag() string {
	if s.policy.nonce != "" {
		return `<script src="` + s.src + `" nonce="` + s.policy.nonce + `" async></script>`
	}
	return `<script src="` + s.src + `" async></script>`
}

// scan reads data, which follows what it has passed so far. It returns how many
// more bytes it has passed, and what it found after them. Unless it is urged, it
// does not pass a </head> before it has seen what follows.
func (s *scanner) scan(data []byte, urged bool) (n int, found finding) {
	if s.offset == 0 {
		switch {
		case len(data) < len(utf8BOM):
			return 0, nothingYet
		case startsAsUTF16(data):
			return 0, noPlace
		case bytes.HasPrefix(data, []byte(utf8BOM)):
			n = len(utf8BOM)
		}
	}
	t := newTokens(data, n, s.inside)
	headEnd := -1 // where a </head> stands that no element has followed
	base := -1    // where a <base> on another origin stands, which the tag must precede
	for {
		t.next()
		if s.inside == "" {
			n = len(data) - len(bytes.TrimLeft(data[n:], whitespace))
		}
		found, complete := s.take(t)
		if base < 0 && s.templates == 0 && s.leavesOrigin(t) {
			base = n
		}
		switch {
		case base >= 0 && (s.displacesCharset(t) || (!complete && urged)):
			return 0, forbidden // or a flush would have to wait for the head's end
		case found == place && base >= 0:
			return s.keepCharset(t, base, true)
		case found == place && headEnd >= 0:
			return s.keepCharset(t, headEnd, false)
		case found == place:
			return s.keepCharset(t, n, false)
		case found != nothingYet:
			return 0, found
		case !complete && base >= 0:
			n, s.inside, s.templates = base, "", 0
		case !complete && s.inside != "":
			n += s.settledText(data[n:])
		case !complete && headEnd >= 0 && !urged:
			n = headEnd
		case t.name == "/head" && headEnd < 0 && s.templates == 0:
			headEnd = n
		case t.name != "":
			headEnd = -1
		}
		if !complete {
			s.offset += n
			return n, nothingYet
		}
		n = t.end
	}
}

// settledText returns how much of an element's unfinished text has no bearing on
// where it ends: all before a possible end tag, or the "<!--" after which a
// script is read differently.
func (s *scanner) settledText(text []byte) int {
	end := "</" + s.inside
	for n := 0; ; n++ {
		i := bytes.IndexByte(text[n:], '<')
		if i < 0 {
			return len(text)
		}
		n += i
		if rest := text[n:]; len(rest) < len(end) || bytes.EqualFold(rest[:len(end)], []byte(end)) || bytes.HasPrefix(rest, []byte("<!--")) {
			return n
		}
	}
}

// startsAsUTF16 looks for a byte-order mark, or for the NUL half of a "<".
func startsAsUTF16(data []byte) bool {
	mark := string(data[:2])
	return mark == "\xfe\xff" || mark == "\xff\xfe" || data[0] == 0 || data[1] == 0
}

// settle judges the place that scan has reached at the end of the page.
func (s *scanner) settle() finding {
	if s.begun && s.inside == "" && s.templates == 0 {
		return place
	}
	return noPlace
}

// take judges the current token. It finds a place if that begins the body.
func (s *scanner) take(t *tokens) (found finding, complete bool) {
	switch {
	case t.kind == html.ErrorToken:
		return nothingYet, false
	case s.inside != "" && t.kind == html.EndTagToken:
		s.inside = ""
		return nothingYet, true
	case s.inside != "", t.kind == html.CommentToken:
		return nothingYet, !t.cut()
	case t.kind == html.DoctypeToken:
		s.begun = s.begun || !t.cut()
		return nothingYet, !t.cut()
	case t.kind == html.TextToken:
		text := bytes.TrimLeft(t.raw(), whitespace)
		switch {
		case len(text) == 0:
			return nothingYet, true
		case s.templates > 0:
			return nothingYet, !t.cut()
		case t.cut() && text[0] == '<' && len(text) <= len("</"):
			return nothingYet, false // the start of a tag
		}
		return place, true
	}
	found = s.takeTag(t)
	s.begun = s.begun || t.kind != html.EndTagToken
	return found, true
}

func (s *scanner) takeTag(t *tokens) finding {
	switch {
	case t.name == "template":
		s.templates++
	case s.templates > 0 && t.name == "/template":
		s.templates--
	case s.templates > 0 && (t.name == "svg" || t.name == "math"):
		return noPlace // only a parser could tell where their text ends
	case t.name == "script" && strings.HasSuffix(t.attr("src"), s.src):
		return noPlace // the page has the tag already
	case slices.Contains(headText, t.name), s.templates > 0 && slices.Contains(bodyText, t.name):
		s.inside = t.name
	case s.templates > 0:
	case t.name == "meta":
		if strings.EqualFold(t.attr("http-equiv"), "content-security-policy") && !s.policy.admit(t.attr("content")) {
			return forbidden
		}
	case slices.Contains([]string{"html", "head", "link", "base", "basefont", "bgsound"}, t.name):
	case t.kind != html.EndTagToken, slices.Contains([]string{"/body", "/html", "/br"}, t.name):
		return place // browsers ignore any other end tag here
	}
	return nothingYet
}

func (s *scanner) leavesOrigin(t *tokens) bool {
	return t.name == "base" && !s.policy.admitBase(t.attr("href"))
}

// displacesCharset reports whether the token declares a charset, and a tag before
// it would push it out of the bytes in which browsers look for one.
func (s *scanner) displacesCharset(t *tokens) bool {
	end := s.offset + t.end
	return t.declaresCharset() && end <= prescanLength && end+len(s.tag()) > prescanLength
}

// keepCharset takes the place at n, or else that after a charset declaration
// that the tag would displace. based says that a foreign <base> lies between.
func (s *scanner) keepCharset(t *tokens, n int, based bool) (int, finding) {
	for ; s.offset+t.end <= prescanLength && t.kind != html.ErrorToken; t.next() {
		based = based || s.leavesOrigin(t)
		if s.displacesCharset(t) && based {
			return 0, forbidden
		} else if s.displacesCharset(t) {
			return t.end, place
		}
	}
	return n, place
}
