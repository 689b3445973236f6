package bench

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// The codecs that the others are compared with.
const (
	// Dense is the default dense code.
	Dense = "dense"
	// Baseline is what servers commonly use on the fly.
	Baseline = "br5"
	// Yardstick is the best that a standard format does with a session's knowledge.
	Yardstick = "br11-history"
)

// Codec is one way to send a visit.
type Codec struct {
	Name  string
	About string
	Slow  bool // left out unless asked for
	// Once spares a codec that takes many seconds a visit all rounds but one.
	Once bool

	newCoder func() coder
	// rewrite, if set, changes a page on the server before it is encoded.
	rewrite func(Page) []byte
	// fields, if set, gives the bytes of header fields that page n needs, both ways.
	fields func(n int) int
}

// coder holds both ends of a connection. It is reused for round after round.
type coder interface {
	// encode appends the next page to dst. If first is set, the page starts a visit.
	encode(dst *bytes.Buffer, page []byte, first bool) error
	// decode appends the next page, which has size bytes, to dst.
	decode(dst *bytes.Buffer, wire []byte, size int, first bool) error
	// memory returns what the server keeps for this client, in bytes. It is called last.
	memory() int
}

// Codecs returns every codec, in the order of reports.
func Codecs() []Codec { return slices.Concat([]Codec{denseCodec()}, rivals(), publishedCodes()) }

// Select returns the named codecs, and always Dense and Baseline. With no names
// it returns the quick ones. slow adds the slow ones either way.
func Select(names []string, slow bool) ([]Codec, error) {
	all := Codecs()
	var known []string
	for _, c := range all {
		known = append(known, c.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("unknown codec %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	return slices.DeleteFunc(all, func(c Codec) bool {
		named := c.Name == Dense || c.Name == Baseline || slices.Contains(names, c.Name)
		return !named && (c.Slow && !slow || !c.Slow && len(names) > 0)
	}), nil
}

// fieldSize is the length of a header field as HTTP/1.1 writes it.
func fieldSize(name, value string) int { return len(name) + len(": \r\n") + len(value) }
