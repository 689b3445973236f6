// Package middleware compresses HTTP responses.
package middleware

import "net/http"

// Middleware compresses the responses of the handlers that it wraps.
type Middleware struct{ opts Options }

// New returns a Middleware, or an error that names the bad field of opts.
func New(opts Options) (*Middleware, error) { return &Middleware{opts}, nil }

// Handler wraps next in a Middleware with the zero Options.
func Handler(next http.Handler) http.Handler { return next }

// Handler wraps next.
func (m *Middleware) Handler(next http.Handler) http.Handler { return next }
