package bench

import (
	"bytes"

	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/internal/sessioncode"
)

// publishedCodes runs the one-pass codes as sessions, and the others on each
// page alone. Those that HTTP sessions cannot use count as slow.
func publishedCodes() []Codec {
	var codecs []Codec
	for _, code := range codes.All() {
		c := Codec{Name: string(code), Slow: sessioncode.Lookup(string(code)) == nil}
		if code.OnePass() {
			c.About, c.fields = "a published one-pass code, as one session", sessionFields(c.Name)
			c.newCoder = func() coder {
				return &onePass{must(codes.NewState(code)), must(codes.NewState(code)), must(codes.NewState(code))}
			}
		} else {
			c.About = "a published two-pass code, on each page alone and with no second stage"
			c.newCoder = func() coder { return twoPass(code) }
		}
		codecs = append(codecs, c)
	}
	return codecs
}

type onePass struct{ initial, sender, receiver *codes.State }

func (c *onePass) encode(dst *bytes.Buffer, page []byte, first bool) error {
	if first {
		c.sender.CopyFrom(c.initial)
	}
	return writeAll(c.sender.NewWriter(dst), page)
}

func (c *onePass) decode(dst *bytes.Buffer, wire []byte, _ int, first bool) error {
	if first {
		c.receiver.CopyFrom(c.initial)
	}
	return readAll(dst, c.receiver.NewReader(bytes.NewReader(wire)))
}

func (c *onePass) memory() int { return c.sender.Size() }

type twoPass codes.Code

func (c twoPass) encode(dst *bytes.Buffer, page []byte, _ bool) error {
	return writeAll(must(codes.NewWriter(dst, codes.Code(c), codes.Options{})), page)
}

func (twoPass) decode(dst *bytes.Buffer, wire []byte, _ int, _ bool) error {
	return readAll(dst, codes.NewReader(bytes.NewReader(wire)))
}

func (twoPass) memory() int { return 0 }
