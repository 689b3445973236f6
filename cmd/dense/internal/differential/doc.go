// Package differential holds only a test. It sends generated exchanges straight
// to an origin, through the middleware and through the proxy, and wants each end
// to see the same every time, but for what docs/differences.md lists.
//
// For a longer run, or another seed:
//
//	go test ./cmd/dense/internal/differential -rapid.checks 20000 -rapid.seed 0
package differential
