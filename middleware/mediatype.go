package middleware

import (
	"regexp"
	"strings"
)

const (
	htmlType        = "text/html"
	xhtmlType       = "application/xhtml+xml"
	eventStreamType = "text/event-stream"
)

// The default of Options.MediaTypes is these two lists.
var (
	textTypeList = []string{
		"text/*", "+json", "+xml", "+yaml",
		"application/json", "application/json-seq", "application/jsonl", "application/x-ndjson",
		"application/xml", "application/yaml", "application/x-yaml", "application/toml",
		"application/javascript", "application/x-javascript", "application/ecmascript",
		"application/graphql", "application/sql", "application/rtf", "application/x-www-form-urlencoded",
	}
	// These compress, but have no words for dense to learn.
	binaryTypeList = []string{
		"application/wasm", "application/cbor", "application/msgpack", "application/x-msgpack",
		"application/protobuf", "application/x-protobuf", "application/vnd.ms-fontobject",
		"font/ttf", "font/otf", "image/bmp", "image/x-icon", "image/vnd.microsoft.icon",
	}
)

var (
	binaryTypes = newMediaTypes(binaryTypeList)
	assetTypes  = newMediaTypes([]string{
		"text/css", "text/javascript", "application/javascript", "application/x-javascript", "application/ecmascript",
		"application/wasm", "image/svg+xml", "font/*", "application/vnd.ms-fontobject",
	})
	// In a body of these types, a Flush marks an event that somebody is waiting for.
	streamTypes = newMediaTypes([]string{
		eventStreamType, "application/json-seq", "application/jsonl", "application/x-ndjson", "application/stream+json",
	})
	typePattern = regexp.MustCompile(`^(\*/\*|\+[\w.-]+|[\w.+-]+/(\*(\+[\w.-]+)?|[\w!#$&^.+-]+))$`)
)

// mediaTypes is a set of the patterns of Options.MediaTypes. They are kept
// without their stars, as in "text/" and "application/+json".
type mediaTypes map[string]bool

func newMediaTypes(patterns []string) mediaTypes {
	set := make(mediaTypes, len(patterns))
	for _, pattern := range patterns {
		set[strings.ReplaceAll(mediaTypeOf(pattern), "*", "")] = true
	}
	return set
}

func (set mediaTypes) match(mediaType string) bool {
	slash := strings.IndexByte(mediaType, '/')
	if slash < 0 {
		return false
	}
	family := mediaType[:slash+1]
	if set[mediaType] || set[family] || set["/"] {
		return true
	}
	plus := strings.LastIndexByte(mediaType, '+')
	return plus > slash && (set[mediaType[plus:]] || set[family+mediaType[plus:]])
}

// mediaTypeOf returns a Content-Type's type in lower case, without parameters.
func mediaTypeOf(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}
