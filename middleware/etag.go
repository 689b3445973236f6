package middleware

import (
	"mime"
	"net/http"
	"path"
	"slices"
	"strings"
)

// A strong tag stands for exact bytes, so an encoded body cannot keep its
// handler's. "x" becomes W/"x-dense" under every coding. The mark makes the
// change reversible: the handler sees "x" again in If-None-Match and If-Match,
// and so needs no weak comparison, while tags that were weak all along are
// left alone.
//
// A page whose caching fields were changed to make it a dictionary gets a second
// mark, weak or not, so that a 304 can put them right; see keepVarying.
const (
	tagMark       = "-dense"
	stretchedMark = tagMark + "~"
)

func stretchTag(tag string) string {
	opaque, quote := cutQuote(markTag(tag))
	return opaque + stretchedMark + quote
}

func hasStretchedTag(lines []string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, stretchedMark) })
}

func markTag(tag string) string {
	if tag == "" || strings.HasPrefix(tag, "W/") {
		return tag
	}
	opaque, quote := cutQuote(tag)
	return "W/" + opaque + tagMark + quote
}

func unmarkTag(tag string) string {
	opaque, quote := cutQuote(tag)
	opaque = strings.TrimSuffix(opaque, stretchedMark)
	tag = opaque + quote
	opaque, weak := strings.CutPrefix(opaque, "W/")
	opaque, marked := strings.CutSuffix(opaque, tagMark)
	if !weak || !marked {
		return tag
	}
	return opaque + quote
}

// cutQuote splits off the closing quote, which some handlers leave out.
func cutQuote(tag string) (rest, quote string) {
	rest = strings.TrimSuffix(tag, `"`)
	return rest, tag[len(rest):]
}

func hasMarkedTag(lines []string) bool {
	return slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, tagMark) })
}

// unmarkTags gives a request's list of tags the handler's own spelling.
func unmarkTags(h http.Header, name string) {
	if !hasMarkedTag(h[name]) {
		return
	}
	var tags []string
	for tag := range members(h[name]) {
		tags = append(tags, unmarkTag(tag))
	}
	h[name] = []string{strings.Join(tags, ", ")}
}

func markETag(h http.Header, stretched bool) {
	switch tag := first(h, "Etag"); {
	case tag == "":
	case stretched:
		h["Etag"] = []string{stretchTag(tag)}
	default:
		h["Etag"] = []string{markTag(tag)}
	}
}

// markNotModified gives a 304 the tag that its 200 had.
func (w *writer) markNotModified(h http.Header) {
	stretched := hasStretchedTag(w.req.sentTags) && slices.Contains(slices.Collect(members(w.req.sentTags)), stretchTag(first(h, "Etag")))
	if stretched || w.wasEncoded(h) {
		markETag(h, stretched)
	}
}

// wasEncoded reports whether the 200 that a 304 stands for had a marked tag.
// The tags that the client sent tell. A client that sent only a date leaves
// just the media type to go by, which a 304 seldom states.
func (w *writer) wasEncoded(h http.Header) bool {
	marked := markTag(first(h, "Etag"))
	listed := false
	for tag := range members(w.req.sentTags) {
		if tag == marked {
			return true
		}
		listed = listed || tag != "*"
	}
	if listed || !w.req.reads() || !w.req.encodable() {
		return false
	}
	contentType := first(h, "Content-Type")
	if contentType == "" {
		contentType = mime.TypeByExtension(path.Ext(w.req.URL.Path))
	}
	return !w.m.forbidsChange(h) &&
		(contentType == "" || w.m.types.match(mediaTypeOf(contentType)))
}
