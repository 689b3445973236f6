package bench

import (
	"bytes"
	"io"
	"strings"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/negotiate"
)

func denseCodec() Codec {
	return Codec{
		Name:     Dense,
		About:    "the default code, as one session",
		newCoder: func() coder { return new(denseCoder) },
		fields:   sessionFields(""),
	}
}

// sessionFields counts the Dense-Session lines of a request and its response.
func sessionFields(code string) func(n int) int {
	id, name := strings.Repeat("i", negotiate.IDLength), strings.Repeat("n", negotiate.NameLength)
	return func(n int) int {
		offer, reply := negotiate.Offer{Code: code}, negotiate.Reply{ID: id, Child: name, Code: code}
		if n > 0 {
			offer.ID, offer.State, reply.ID, reply.Base = id, name, "", name
		}
		return fieldSize(negotiate.SessionField, offer.String()) + fieldSize(negotiate.SessionField, reply.String())
	}
}

type denseCoder struct {
	sender, receiver encoding.State
	encoder          encoding.Encoder
	decoder          encoding.Decoder
	source           bytes.Reader
}

func (c *denseCoder) encode(dst *bytes.Buffer, page []byte, first bool) error {
	if first {
		c.sender.Reset()
	}
	c.encoder.Reset(dst, &c.sender)
	return writeAll(&c.encoder, page)
}

func (c *denseCoder) decode(dst *bytes.Buffer, wire []byte, _ int, first bool) error {
	if first {
		c.receiver.Reset()
	}
	c.source.Reset(wire)
	c.decoder.Reset(&c.source, &c.receiver)
	return readAll(dst, &c.decoder)
}

func (c *denseCoder) memory() int { return c.sender.Size() }

func writeAll(w io.WriteCloser, page []byte) error {
	if _, err := w.Write(page); err != nil {
		return err
	}
	return w.Close()
}

// readAll decodes straight into dst, which has room.
func readAll(dst *bytes.Buffer, r io.Reader) error {
	_, err := dst.ReadFrom(r)
	return err
}
