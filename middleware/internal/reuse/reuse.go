// Package reuse lets the Caddy module run Middlewares with different options
// on one set of sessions and caches, without making that a public promise.
//
// Package middleware sets the variables. Their types are left open because this
// package cannot import it.
package reuse

var (
	// Key is a func(middleware.Options) any. Middlewares may share if their
	// options have equal keys and the same Store.
	Key any

	// New is a func(base *middleware.Middleware, middleware.Options) (*middleware.Middleware, error).
	// It is like middleware.New, but the result shares with base.
	New any
)
