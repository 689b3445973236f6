package middleware

import (
	"errors"
	"maps"
	"net/http"
	"strings"
	"time"
)

var (
	errPanicked = errors.New("dense: the handler panicked")
	errShort    = errors.New("dense: the body is not of its declared length")
)

// finish ends the response once the handler has returned or panicked. It reports
// whether the body has ended before its declared length.
func (w *writer) finish(returned bool) (short bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	defer w.release()
	w.finished = true
	w.cancelFlush()
	switch {
	case w.hijacked:
	case !returned && !w.committed:
		w.err = errPanicked // nothing is out, so whoever recovers can still send an error page
	case !returned:
		w.abort(errPanicked)
	case w.status == 0:
		w.completeUnwritten()
	default:
		w.complete()
	}
	w.altered = w.committed && (w.err != nil || len(w.stages) > 0)
	if w.tagger != nil {
		w.tagBlocked = w.tagger.Blocked()
	}
	if w.tagBlocked && w.reason == ReasonNotInstalled {
		w.reason = ReasonPolicy
	}
	w.brotliBytes = w.sample.end(w.err == nil && !w.hijacked)
	return w.err == errShort
}

// completeUnwritten edits the fields of a handler that wrote nothing. It leaves
// the status to net/http or to an outer handler, unless a stage has put a
// response of its own in that one's place, as withhold does.
func (w *writer) completeUnwritten() {
	h, size := w.Header(), int64(0)
	w.status = http.StatusOK
	canonicalize(h)
	if w.req.Method == http.MethodHead {
		size = declaredLength(h)
	}
	if w.decide(h, size); w.deferring {
		w.committed, w.deferred = true, hold(h)
		w.complete()
	}
}

func (w *writer) complete() {
	if !w.committed {
		w.commit(nil, true)
	}
	if len(w.stages) == 0 {
		return
	}
	if w.length >= 0 && w.plainBytes != w.length {
		w.abort(errShort)
		return
	}
	if w.eachStage(stage.Close); w.err != nil {
		w.abort(w.err)
		return
	}
	// A digest that nobody announced is of bytes that were not sent.
	maps.DeleteFunc(w.Header(), func(name string, _ []string) bool {
		return isDigest(http.CanonicalHeaderKey(strings.TrimPrefix(name, http.TrailerPrefix)))
	})
	// A body that has shrunk to one chunk would get a Content-Length, and
	// HTTP/1.1 has no trailers then.
	if hasLateTrailer(w.Header()) {
		w.fail(w.wire.Flush())
	}
}

func hasLateTrailer(h http.Header) bool {
	for name := range h {
		if strings.HasPrefix(name, http.TrailerPrefix) {
			return true
		}
	}
	return false
}

// abort makes sure that the client cannot take the body for complete, even if
// an outer handler recovers and returns. The coding is left with a beginning and
// no end, and an expired deadline breaks the connection or stream. What there is
// goes out first, since a client repeats a request that got no answer at all.
func (w *writer) abort(cause error) {
	if w.err == nil && !w.standIn {
		if w.eachStage(stage.Flush); w.err == nil {
			_ = w.flushWire() // the response fails either way
		}
	}
	_ = w.wire.controller().SetWriteDeadline(time.Unix(1, 0)) // not every writer has one
	w.err = cause
}

func (w *writer) release() {
	if w.held != nil {
		w.held.release()
	}
	if w.dense != nil {
		w.dense.Abort()
	}
	if w.deferred != nil {
		w.deferred.release()
	}
	if w.ordinary != nil {
		w.ordinary.release()
	}
	if w.minifier != nil {
		w.minifier.release()
	}
	w.held, w.deferred, w.dense, w.ordinary, w.tagger, w.minifier, w.stages = nil, nil, nil, nil, nil, nil, nil
	w.precompressed = nil
	clear(w.stageSpace[:])
}
