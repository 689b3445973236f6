// Package decompress reads the standard content codings, br, zstd, gzip and
// deflate, as streams, in bounded memory and with pooled decoders.
//
// As browsers do, it ignores stray bytes after the end of a br, gzip or deflate
// stream. A stream that is cut short, or fails its checksum, is an error.
package decompress

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/densehttp/dense/negotiate"
)

// maxZstdWindow is the largest window that RFC 9659 allows in HTTP. Brotli's
// format stops at 16 MiB and gzip's at 32 KiB.
const maxZstdWindow = 8 << 20

// maxStray is how much is read past the end of a stream, in search of the end
// of its source.
const maxStray = 64 << 10

// ErrTooLarge is the error of Bytes for a body beyond its limit.
var ErrTooLarge = errors.New("the decoded body is too large")

// errStray is a decoder's io.EOF, if it has read past the end of its stream.
var errStray = errors.New("stray bytes follow the stream")

type decoder interface {
	io.Reader
	Reset(io.Reader) error
}

// pooled keeps a decoder with the buffer that it reads from, so that a resting
// decoder holds on to no response.
type pooled struct {
	decoder
	source *bufio.Reader
}

var pools = map[negotiate.Coding]*sync.Pool{
	Deflate:          newPool(func() decoder { return new(deflateReader) }),
	negotiate.Brotli: newPool(func() decoder { return new(brotliReader) }),
	negotiate.Gzip:   newPool(func() decoder { return new(gzipReader) }),
	negotiate.Zstd: newPool(func() decoder {
		// A concurrency of one starts no goroutines, so there is nothing to close.
		d, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			panic(err) // the options are constants
		}
		return d
	}),
}

func newPool(create func() decoder) *sync.Pool {
	return &sync.Pool{New: func() any { return &pooled{create(), bufio.NewReader(nil)} }}
}

// Codings returns the codings that h's Content-Encoding names, in the order in
// which they were applied, in lower case, and without identity.
func Codings(h http.Header) []negotiate.Coding {
	var codings []negotiate.Coding
	for _, line := range h["Content-Encoding"] {
		for name := range strings.SplitSeq(line, ",") {
			switch coding := negotiate.Coding(strings.ToLower(strings.TrimSpace(name))); coding {
			case "", negotiate.Identity:
			case "x-gzip":
				codings = append(codings, negotiate.Gzip)
			default:
				codings = append(codings, coding)
			}
		}
	}
	return codings
}

// Supports reports whether NewReader reads the coding.
func Supports(coding negotiate.Coding) bool { return pools[coding] != nil }

// NewReader decodes r, which it does not touch before the first Read. The
// coding must be supported. Empty input is an empty body, as in net/http.
//
// Close gives up the decoder. It does not close r, and must not overlap a Read.
func NewReader(coding negotiate.Coding, r io.Reader) io.ReadCloser {
	return &reader{pool: pools[coding], source: source{r: r}}
}

// Bytes decodes a whole body of at most limit plain bytes. exact is false if
// stray bytes follow the stream, which strict decoders refuse.
func Bytes(coding negotiate.Coding, wire []byte, limit int) (plain []byte, exact bool, err error) {
	r := &reader{pool: pools[coding], source: source{r: bytes.NewReader(wire)}}
	out := bytes.NewBuffer(make([]byte, 0, min(4*len(wire), limit)+bytes.MinRead))
	if _, err := out.ReadFrom(io.LimitReader(r, int64(limit)+1)); err != nil {
		return nil, false, err
	}
	if out.Len() > limit {
		return nil, false, ErrTooLarge
	}
	return out.Bytes(), !r.stray, nil
}

// Copy is Bytes for a caller that sets its own limit, by failing in w.
func Copy(w io.Writer, coding negotiate.Coding, wire []byte) (exact bool, err error) {
	r := &reader{pool: pools[coding], source: source{r: bytes.NewReader(wire)}}
	_, err = io.Copy(w, r)
	return !r.stray, err
}

type reader struct {
	pool    *sync.Pool
	source  source
	decoder *pooled // nil before the first Read and after the last
	stray   bool    // bytes followed the stream
	err     error
}

func (r *reader) Read(p []byte) (n int, err error) {
	if len(p) == 0 || r.err != nil {
		return 0, r.err
	}
	if r.decoder == nil {
		err = r.start()
	}
	if err == nil {
		n, err = r.decoder.Read(p)
	}
	if err == io.EOF || errors.Is(err, errStray) {
		// Trailers arrive, and a connection is freed, only at the source's end.
		skipped, _ := r.decoder.source.Discard(maxStray)
		r.stray = skipped > 0 || err != io.EOF
		err = cmp.Or(r.source.failure, io.EOF)
	}
	if err != nil {
		r.stop(err)
	}
	return n, err
}

func (r *reader) Close() error {
	r.stop(http.ErrBodyReadAfterClose)
	return nil
}

func (r *reader) start() error {
	r.decoder = r.pool.Get().(*pooled)
	r.decoder.source.Reset(&r.source)
	if _, err := r.decoder.source.Peek(1); err != nil {
		return err
	}
	return r.decoder.Reset(r.decoder.source)
}

// stop pools the decoder only after a flawless stream, so that nothing of a
// broken one can reach the next.
func (r *reader) stop(err error) {
	if r.decoder != nil && err == io.EOF && !r.stray {
		r.decoder.source.Reset(nil)
		r.pool.Put(r.decoder)
	}
	r.decoder, r.err = nil, err
}

// source remembers a failure, because between frames the zstd decoder takes a
// broken connection for the end of its input.
type source struct {
	r       io.Reader
	failure error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	if err != nil && err != io.EOF {
		s.failure = err
	}
	return n, err
}
