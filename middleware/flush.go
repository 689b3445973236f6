package middleware

import (
	"errors"
	"net/http"
	"time"
)

// bulkSize separates two kinds of Flush. One after fewer bytes marks a message
// that somebody awaits. One after more is likely a proxy's habit, and obeying
// each of those would cost several per cent in size.
const bulkSize = 1 << 10

// flusher is the part of a writer that delays and merges flushes.
type flusher struct {
	flushed     bool  // the handler has called Flush
	unflushable bool  // the body is of no use until it is whole
	eager       bool  // no flush of this response may wait
	unflushed   int64 // plain bytes since the last flush that was carried out
	due         bool  // a flush waits for the timer
	timer       *time.Timer
}

// Flush implements http.Flusher.
func (w *writer) Flush() { _ = w.FlushError() }

// FlushError serves http.ResponseController.
func (w *writer) FlushError() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.hijacked:
		return http.ErrHijacked
	case w.open():
		return w.wire.Flush()
	case w.finished:
		return errFinished
	}
	firstFlush := !w.flushed
	w.flushed = true
	if w.status == 0 {
		w.begin(http.StatusOK, nil)
	}
	if !w.committed {
		w.commit(nil, false)
	}
	if w.unflushable {
		return w.err
	}
	if w.minifier != nil && w.err == nil {
		w.fail(w.minifier.Flush())
	}
	if w.eager || w.unflushed < bulkSize || w.err != nil {
		return w.flushNow()
	}
	w.delayFlush()
	if firstFlush || w.deferred != nil {
		return w.flushWire() // the status and fields
	}
	return nil
}

func (w *writer) flushNow() error {
	w.cancelFlush()
	if w.unflushed > 0 {
		w.unflushed = 0
		w.eachStage(stage.Flush)
	}
	if w.err != nil {
		return w.err
	}
	return w.flushWire()
}

func (w *writer) flushWire() error {
	if w.ordinary != nil {
		w.ordinary.settle(false)
	}
	err := w.wire.Flush()
	if !errors.Is(err, http.ErrNotSupported) {
		w.fail(err)
	}
	return err
}

func (w *writer) delayFlush() {
	switch {
	case w.due:
	case w.timer == nil:
		w.timer = time.AfterFunc(w.m.opts.FlushDelay, w.flushIfDue)
	default:
		w.timer.Reset(w.m.opts.FlushDelay)
	}
	w.due = true
}

func (w *writer) flushIfDue() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.due {
		_ = w.flushNow() // the handler's next call reports a failure
	}
}

func (w *writer) cancelFlush() {
	if w.due {
		w.timer.Stop()
		w.due = false
	}
}
