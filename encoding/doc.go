// Package encoding reads and writes the default dense code, an adaptive
// word-based code that keeps learning from one message to the next.
//
// On its own it works like compress/gzip:
//
//	enc := encoding.NewEncoder(w, nil)
//	io.Copy(enc, r)
//	enc.Close()
//
// For a session, each side keeps a [State] and passes it in place of nil, and
// each message then costs only what is new in it. The receiver must decode the
// same messages in the same order.
//
// The package knows nothing of HTTP. Its format is specified in docs/format.md.
package encoding
