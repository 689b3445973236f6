package middleware

import (
	"net/http"
	"time"

	"github.com/densehttp/dense/negotiate"
)

// Event describes one finished response to Options.Observer.
type Event struct {
	// Request is the request as the handler saw it, without session fields.
	Request *http.Request
	// Status is the final status, 101 if the connection was hijacked without
	// one, or 500 if the handler panicked before anything was sent.
	Status int
	// Coding is the coding that the middleware applied, Identity if none.
	Coding negotiate.Coding
	// Reason says why the response is dense, or why it is not.
	Reason Reason
	// PlainBytes counts the body as the handler wrote it, WireBytes as it was sent.
	PlainBytes, WireBytes int64
	// Duration is the time for the whole response, the handler's included.
	Duration time.Duration
	// EncodeTime is the part of Duration spent finding the session and encoding,
	// without waits for the client.
	EncodeTime time.Duration
	// Aborted is set if the handler panicked or the body could not be sent in full.
	Aborted bool
}

// Reason explains the choice of a coding. Its values are few and fixed, so they
// can serve as a metric's labels.
type Reason string

// Why a response is dense.
const (
	ReasonSession    Reason = "session"     // encoded against the state that the client offered
	ReasonNewSession Reason = "new-session" // the client had no state, or none that the server knows
	ReasonNotLearned Reason = "not-learned" // dense, but kept nowhere: marked no-store, or past a limit
)

// Why a response that could be encoded is not dense. It gets the best ordinary
// coding that the client accepts, if there is one.
const (
	ReasonNotOffered   Reason = "not-offered"   // the client did not offer dense
	ReasonBadOffer     Reason = "bad-offer"     // the offer is malformed or of an unknown version
	ReasonDisabled     Reason = "disabled"      // Options.Codings leaves dense out
	ReasonCrossSite    Reason = "cross-site"    // another origin may have caused the request
	ReasonOptOut       Reason = "opt-out"       // the handler called SkipSession
	ReasonSessionEnded Reason = "session-ended" // EndSession or Clear-Site-Data
	ReasonCacheable    Reason = "cacheable"     // better left to the browser's cache
	ReasonBinary       Reason = "binary"        // compressible but not text, such as a font
	ReasonRedirect     Reason = "redirect"      // browsers follow it without showing it to the decoder
	ReasonDownload     Reason = "download"      // the browser may save it without showing it to the decoder
	ReasonOverBudget   Reason = "over-budget"   // Options.Memory or a limit on one client is reached
)

// Why a response is not encoded at all.
const (
	ReasonNoBody         Reason = "no-body"         // HEAD, 204, 205, 304, or a panic before anything was sent
	ReasonUpgrade        Reason = "upgrade"         // CONNECT, 101 or a hijacked connection
	ReasonRange          Reason = "range"           // a request for a part of a body, or such a part
	ReasonAlreadyEncoded Reason = "already-encoded" // the handler set Content-Encoding
	ReasonNoTransform    Reason = "no-transform"    // Cache-Control: no-transform, or a digest of the body
	ReasonMediaType      Reason = "media-type"      // not in Options.MediaTypes
	ReasonTooSmall       Reason = "too-small"       // under Options.MinSize
	ReasonAsset          Reason = "asset"           // the decoder's own files, which are compressed in advance
)
