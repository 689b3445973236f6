package middleware

import (
	"net/http"
	"time"
)

// wire is the far end of the stages: the server's own ResponseWriter, with a
// count of the bytes and of the time that it took.
type wire struct {
	rw     http.ResponseWriter
	bytes  int64
	timed  bool // there is an observer to tell
	waited time.Duration
}

func (w *wire) Write(p []byte) (int, error) {
	var start time.Time
	if w.timed {
		start = time.Now()
	}
	n, err := w.rw.Write(p)
	w.bytes += int64(n)
	if w.timed {
		w.waited += time.Since(start)
	}
	return n, err
}

func (w *wire) Flush() error { return w.controller().Flush() }

func (w *wire) controller() *http.ResponseController { return http.NewResponseController(w.rw) }

// startClock and stopClock add the time between them to encodeTime, less what
// the wire took.
func (w *writer) startClock() (start time.Time) {
	if w.wire.timed {
		start, w.wire.waited = time.Now(), 0
	}
	return start
}

func (w *writer) stopClock(start time.Time) {
	if w.wire.timed {
		w.encodeTime += time.Since(start) - w.wire.waited
	}
}
