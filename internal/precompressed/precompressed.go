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
type Taker interface{ TakePrecompressed(Body) }

// Offer hands body to the middleware behind w, if there is one. It can choose
// among codings only if the handler does not flush.
func Offer(w http.ResponseWriter, body Body) {
	for {
		switch next := w.(type) {
		case Taker:
			next.TakePrecompressed(body)
			return
		case interface{ Unwrap() http.ResponseWriter }:
			w = next.Unwrap()
		default:
			return
		}
	}
}
