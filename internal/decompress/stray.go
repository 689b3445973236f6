package decompress

import (
	"bufio"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
)

// gzipMagic begins every member of a gzip stream.
const gzipMagic = "\x1f\x8b\x08"

// gzipReader ends at the first bytes that do not begin another member.
type gzipReader struct {
	member gzip.Reader
	source *bufio.Reader
}

func (g *gzipReader) Reset(r io.Reader) error {
	g.source = bufio.NewReader(r) // r itself, which has a buffer
	err := g.member.Reset(g.source)
	g.member.Multistream(false)
	return err
}

func (g *gzipReader) Read(p []byte) (int, error) {
	for {
		n, err := g.member.Read(p)
		if err != io.EOF {
			return n, err
		}
		if n > 0 {
			return n, nil // looking ahead may block
		}
		if next, _ := g.source.Peek(len(gzipMagic)); string(next) != gzipMagic {
			return 0, io.EOF
		}
		if err := g.Reset(g.source); err != nil {
			return 0, err
		}
	}
}

type brotliReader struct{ brotli.Reader }

func (b *brotliReader) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if err != nil && err.Error() == "brotli: excessive input" { // the library does not export it
		err = errStray
	}
	return n, err
}
