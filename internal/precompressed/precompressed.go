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

// Plan is what the middleware would do with a compressed body if it came plain.
// The zero Plan leaves it alone.
type Plan struct {
	// Wanted says that it would encode or tag the body.
	Wanted bool
	// Beats says that its coding is the better one, without a comparison.
	Beats bool
	// Learns says that the body is a page which leads to a higher rung, or is on one.
	Learns bool
	// Limit is the longest plain body that it compares with the compressed one.
	Limit int
	// Patient says that the comparison is worth a long wait for the body's end.
	Patient bool
	// Minify is the longest body that it would minify, or 0.
	Minify int
	// Memory is the budget to which a body is charged while it is held.
	Memory Budget
}

// Budget lends bytes of memory.
type Budget interface {
	Reserve(n int64) bool
	Release(n int64)
}

// Taker is the middleware's http.ResponseWriter.
type Taker interface {
	TakePrecompressed(Body)
	PlanPlain(status int, h http.Header, size int64) Plan
}

// Offer hands body to the middleware behind w, if there is one. It can choose
// among codings only if the handler does not flush.
func Offer(w http.ResponseWriter, body Body) {
	if taker := find(w); taker != nil {
		taker.TakePrecompressed(body)
	}
}

// Ask returns the plan of the middleware behind w for a response with the fields
// h, as they describe its compressed body. size is the plain length, or -1.
func Ask(w http.ResponseWriter, status int, h http.Header, size int64) Plan {
	if taker := find(w); taker != nil {
		return taker.PlanPlain(status, h, size)
	}
	return Plan{}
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
