package middleware

import (
	"net/http"

	"github.com/densehttp/dense/negotiate"
)

// skip is the value of the session field by which a handler opts out. Handlers
// speak through a field so that applications behind a proxy can do the same.
const skip = "skip"

// SkipSession keeps the response out of the client's session and
// dictionaries: it is neither encoded against them nor kept. Call it
// before writing. It sets the field "Dense-Session: skip", which the middleware
// removes.
func SkipSession(w http.ResponseWriter) {
	if h := w.Header(); h.Get(negotiate.SessionField) != negotiate.End {
		h.Set(negotiate.SessionField, skip)
	}
}

// EndSession deletes the client's session on both sides, as a logout should.
// Call it before writing. It sets the field "Dense-Session: end".
func EndSession(w http.ResponseWriter) {
	w.Header().Set(negotiate.SessionField, negotiate.End)
}
