// Package precompressed lets a handler tell the middleware of compressed bytes
// that it has for the plain body that it writes. The middleware still chooses
// the coding, and sends such bytes only if they decode to that body.
package precompressed

import (
	"net/http"

	"github.com/densehttp/dense/negotiate"
)

// Body is one compressed form of a response's body.
type Body struct {
	Coding negotiate.Coding
	// Open returns the bytes. It is called at most once, if they may be of use,
	// after the handler has returned.
	Open func() ([]byte, error)
	// Final says that they were made at leisure, as a file beside the original
	// is, so that the middleware need not try to do better in that coding.
	Final bool
}

// Taker is the middleware's http.ResponseWriter.
type Taker interface {
	TakePrecompressed(Body)
	WantsPlain(status int, h http.Header, size int64) bool
}

// Offer hands body to the middleware behind w, if there is one. It can choose
// among codings only if the handler does not flush.
func Offer(w http.ResponseWriter, body Body) {
	if taker := find(w); taker != nil {
		taker.TakePrecompressed(body)
	}
}

// Wanted reports whether the middleware behind w would encode or tag a response
// if it came plain. h has no Content-Encoding, and size is the plain length or -1.
func Wanted(w http.ResponseWriter, status int, h http.Header, size int64) bool {
	taker := find(w)
	return taker != nil && taker.WantsPlain(status, h, size)
}

func find(w http.ResponseWriter) Taker {
	for {
		switch next := w.(type) {
		case Taker:
			return next
		case interface{ Unwrap() http.ResponseWriter }:
			w = next.Unwrap()
		default:
			return nil
		}
	}
}
