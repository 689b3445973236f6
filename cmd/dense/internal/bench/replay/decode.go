package replay

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/negotiate"
)

// MaxSize is the most that one body may decode to, and leaves room for the script tag in a page of 32 MiB.
const MaxSize = 33 << 20

// The lengths of what precedes the stream in the codings of RFC 9842: a magic number and a hash.
const (
	dcbHeader = 4 + 32
	dczHeader = 8 + 32
)

// Decode undoes a response's Content-Encoding. dictionary is the one that its request offered, if any.
func Decode(h http.Header, body, dictionary []byte) (_ []byte, err error) {
	for _, coding := range slices.Backward(decompress.Codings(h)) {
		switch {
		case decompress.Supports(coding):
			body, _, err = decompress.Bytes(coding, body, MaxSize)
		case coding == negotiate.DCB && dictionary != nil && len(body) > dcbHeader:
			body, err = readAll(brrr.NewReaderOptions(bytes.NewReader(body[dcbHeader:]), brrr.ReaderOptions{Dictionaries: [][]byte{dictionary}}))
		case coding == negotiate.DCZ && dictionary != nil && len(body) > dczHeader:
			body, err = readAll(zstd.NewReader(bytes.NewReader(body[dczHeader:]), zstd.WithDecoderDictRaw(0, dictionary), zstd.WithDecoderConcurrency(1)))
		default:
			err = errors.New("is unknown")
		}
		if err != nil {
			return nil, fmt.Errorf("the Content-Encoding %q: %w", coding, err)
		}
	}
	return body, nil
}

func readAll(r io.Reader, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(r, MaxSize))
}
