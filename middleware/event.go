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
	// Rung is the step of the ladder that Coding is on: 2 for dense, 1 for dcb
	// and dcz, 0 for br, zstd and gzip, and -1 for none.
	Rung int
	// Reason says why the response is dense, or why it is not.
	Reason Reason
	// PlainBytes counts the body as the handler wrote it, WireBytes as it was sent.
	PlainBytes, WireBytes int64
	// BrotliBytes is the size of the body as brotli 5. It is 0 except for a
	// sample of the encoded responses, taken if Options.SampleBrotli is set.
	BrotliBytes int64
	// Duration is the time for the whole response, the handler's included.
	Duration time.Duration
	// EncodeTime is the part of Duration spent finding the session and encoding,
	// without waits for the client.
	EncodeTime time.Duration
	// Aborted is set if the handler panicked or the body could not be sent in full.
	Aborted bool
}

// Reason explains the choice of a coding. Its values are few and constant, so
// they can serve as a metric's labels. A later release may add some.
type Reason string

// Why a response is dense.
const (
	ReasonSession    Reason = "session"     // encoded against the state that the client offered
	ReasonNewSession Reason = "new-session" // the client had no state, or none that the server knows
	ReasonNotLearned Reason = "not-learned" // dense, but kept nowhere: marked no-store, or past a limit
)

// Why a response that could be encoded is not dense. It gets the highest of
// the lower rungs that the client has reached.
const (
	ReasonNotOffered    Reason = "not-offered"     // a client that is no browser did not offer dense
	ReasonInsecure      Reason = "insecure"        // a browser on plain HTTP, where it can use neither a worker nor a dictionary
	ReasonNotInstalled  Reason = "not-installed"   // the browser has not earned the decoder yet, or cannot run it
	ReasonPolicy        Reason = "policy"          // the page's policy keeps the script out
	ReasonLeftToBrowser Reason = "left-to-browser" // a script, a style or a form's answer, which the worker never handles
	ReasonRevalidated   Reason = "revalidated"     // it is asked for again unchanged, so the browser's cache should have it
	ReasonBadStatus     Reason = "bad-status"      // a status past 599, which a worker cannot pass on
	ReasonBadOffer      Reason = "bad-offer"       // the offer is malformed or of an unknown version
	ReasonDisabled      Reason = "disabled"        // Options.Codings leaves dense out
	ReasonCrossSite     Reason = "cross-site"      // another origin may have caused the request
	ReasonOptOut        Reason = "opt-out"         // the handler called SkipSession
	ReasonSessionEnded  Reason = "session-ended"   // EndSession or Clear-Site-Data
	ReasonCacheable     Reason = "cacheable"       // better left to the browser's cache
	ReasonBinary        Reason = "binary"          // compressible but not text, such as a font
	ReasonRedirect      Reason = "redirect"        // browsers follow it without showing it to the decoder
	ReasonDownload      Reason = "download"        // the browser may save it without showing it to the decoder
	ReasonOverBudget    Reason = "over-budget"     // Options.Memory or a limit on one client is reached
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

func (w *writer) event(duration time.Duration) Event {
	e := Event{
		Request:     w.req.Request,
		Status:      w.status,
		Coding:      w.coding,
		Rung:        rungOf(w.coding),
		BrotliBytes: w.brotliBytes,
		Reason:      w.reason,
		PlainBytes:  w.plainBytes,
		WireBytes:   w.wire.bytes,
		Duration:    duration,
		EncodeTime:  w.encodeTime,
		Aborted:     w.err != nil,
	}
	if e.Reason == "" { // a panic came before the decision
		e.Status, e.Reason = http.StatusInternalServerError, ReasonNoBody
	}
	if w.req.Method == http.MethodHead {
		e.WireBytes = 0 // net/http accepts the bytes and drops them
	}
	return e
}
