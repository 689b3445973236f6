package decompress

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"

	"github.com/densehttp/dense/negotiate"
)

// Deflate is never asked for, but some old servers send it regardless.
const Deflate negotiate.Coding = "deflate"

// deflateReader reads the zlib format that RFC 9110 prescribes or, as browsers
// do, the bare deflate data that some servers send in its place.
type deflateReader struct{ io.Reader }

func (d *deflateReader) Reset(r io.Reader) (err error) {
	source := bufio.NewReader(r)
	head, _ := source.Peek(2) // the decoder reports a short one
	if len(head) == 2 && head[0]&0x0F == 8 && binary.BigEndian.Uint16(head)%31 == 0 {
		d.Reader, err = zlib.NewReader(source)
	} else {
		d.Reader = flate.NewReader(source)
	}
	return err
}
