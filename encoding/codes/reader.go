package codes

import (
	"io"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/stream"
)

// Reader reads one message in any published code. It releases bytes a frame at
// a time, each only after its check has passed, and reads nothing past the
// message's end.
type Reader struct {
	stream *stream.Reader
	text   []byte
	unread []byte // the end of text
	err    error  // io.EOF after the last frame
}

// NewReader returns a Reader that reads one message from r.
func NewReader(r io.Reader) *Reader { return &Reader{stream: stream.NewReader(r, nil)} }

// SetLimit makes messages of more than n plain bytes fail with
// encoding.ErrTooLarge, before the frame that would pass n is decoded. Zero or
// less, the default, means no limit.
func (r *Reader) SetLimit(n int64) { r.stream.Limit = n }

// Code returns the code that the message names, reading its header if need be.
func (r *Reader) Code() (Code, error) {
	if r.err != nil && r.err != io.EOF { //nolint:errorlint // only the bare value marks a complete message
		return "", r.err
	}
	scheme, err := r.stream.Scheme()
	if err != nil {
		r.err = err
		return "", err
	}
	return Code(scheme.Name), nil
}

// Read reads plain bytes. It returns io.EOF only after a complete, checked
// message, and does so together with the last bytes.
func (r *Reader) Read(p []byte) (int, error) {
	if len(p) > 0 && len(r.unread) == 0 && r.err == nil {
		r.err = r.next()
	}
	n := copy(p, r.unread)
	if r.unread = r.unread[n:]; len(r.unread) > 0 {
		return n, nil
	}
	return n, r.err
}

func (r *Reader) next() error {
	frame, err := r.stream.Next()
	if err != nil {
		return err
	}
	if r.text, err = r.stream.Text(r.text, frame); err != nil {
		return err
	}
	if r.unread = r.text; frame.Last {
		return io.EOF
	}
	return nil
}

// Decompress copies the text of a file to dst, and returns its length. The
// file is one or more messages end to end, each in a published code or in
// package encoding's default code.
func Decompress(dst io.Writer, src io.Reader) (written int64, err error) {
	buf := make([]byte, stream.MaxText)
	err = stream.EachMessage(src, func(r io.Reader, published bool) error {
		if published {
			r = NewReader(r)
		} else {
			r = encoding.NewDecoder(r, nil)
		}
		n, err := io.CopyBuffer(dst, r, buf)
		written += n
		return err
	})
	return written, err
}
