// Package negotiate reads and writes the header fields by which a client and a
// server agree on a content coding and on the state of a dense session:
//
//	coding := negotiate.ParseAccept(r.Header["Accept-Encoding"]).Choose(negotiate.Brotli, negotiate.Gzip)
//	offer, ok := negotiate.ParseOffer(r.Header.Get(negotiate.SessionField))
//
// It does no I/O, and both sides use it. The protocol is specified in
// docs/protocol.md.
package negotiate
