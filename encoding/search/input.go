package search

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// input takes a scan's text as it is decoded. If that opens with the byte-order
// mark of UTF-16, in which no pattern could match, it passes it on as UTF-8.
type input struct {
	scan  *scan
	head  []byte    // the first bytes, until there are two
	next  io.Writer // nil until then
	utf16 *transform.Writer
}

func (in *input) Write(p []byte) (int, error) {
	text := p
	if in.next == nil {
		n := min(len(p), 2-len(in.head))
		// A first byte that starts no mark need not wait: it may end a line.
		if in.head = append(in.head, p[:n]...); len(in.head) == 0 || len(in.head) == 1 && in.head[0] >= 0xFE {
			return len(p), nil
		}
		in.next = in.scan
		if bytes.Equal(in.head, []byte{0xFF, 0xFE}) || bytes.Equal(in.head, []byte{0xFE, 0xFF}) {
			in.utf16 = transform.NewWriter(in.scan, unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM).NewDecoder())
			in.next = in.utf16
		}
		if _, err := in.next.Write(in.head); err != nil {
			return 0, err
		}
		text = p[n:]
	}
	_, err := in.next.Write(text)
	return len(p), err
}

// atLineStart reports whether coded text may be searched in place of what comes next.
func (in *input) atLineStart() bool {
	return in.next != nil && in.utf16 == nil && len(in.scan.partial) == 0
}

// Close passes on what is held back.
func (in *input) Close() error {
	switch {
	case in.utf16 != nil:
		return in.utf16.Close()
	case in.next == nil:
		_, err := in.scan.Write(in.head)
		return err
	}
	return nil
}
