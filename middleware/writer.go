package middleware

import (
	"errors"
	"hash"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/densehttp/dense/internal/precompressed"
	"github.com/densehttp/dense/middleware/internal/scripttag"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/negotiate"
)

var errFinished = errors.New("dense: the response was used after its handler returned")

// stage is one step on a body's way out. Its Flush and Close pass on what it
// holds, but do not flush or close the next stage.
type stage interface {
	io.WriteCloser
	Flush() error
}

// writer is the http.ResponseWriter that a handler gets. It holds the status
// and the first bytes until it knows enough of the body to decide, and then
// commits: the fields go out, and the body flows through the stages, if any.
type writer struct {
	m     *Middleware
	rw    http.ResponseWriter
	req   request
	asset bool // the handler is one of ownRoute's

	withheld http.Header // the fields that this response owes the browser; see clearing.go

	// mu guards all that follows against the timer of a delayed flush.
	mu        sync.Mutex
	status    int   // 0 until the handler gives the final one
	held      *held // non-nil only between that and the commit
	deferring bool  // a stage will send the fields
	deferred  *held // those fields, until it has
	standIn   bool  // the status goes out as 200, for the worker to put right
	committed bool
	hijacked  bool
	finished  bool
	altered   bool  // the body had stages, or broke off
	err       error // the first failure; nothing is written after it

	coding   negotiate.Coding
	reason   Reason
	stages   []stage // from the wire up to the handler
	dense    *session.Response
	ordinary *ordinaryStage
	tagger   *scripttag.Writer
	minifier *minifyStage
	length   int64 // the Content-Length that the stages made void, or -1

	stretched     bool      // see keepUsable
	written       hash.Hash // of the handler's bytes, if it has compressed ones for a body that is changed
	precompressed []*precompressed.Body

	// What the response gives cause to advise.
	cause                 *cause
	login                 *Advice
	unlearned, tagBlocked bool

	flusher
	sample      *sample
	brotliBytes int64
	wire        wire
	plainBytes  int64
	encodeTime  time.Duration

	stageSpace [3]stage
	vary       [1]string
}

func (w *writer) Header() http.Header { return w.rw.Header() }

func (w *writer) WriteHeader(status int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.open() && !w.committed {
		w.rw.WriteHeader(status)
	}
	if w.status != 0 || w.finished {
		return
	}
	w.m.habits.note(&w.req, status)
	if (status < http.StatusOK && status != http.StatusSwitchingProtocols) || status > 999 {
		w.rw.WriteHeader(status) // an interim response, or a mistake for net/http to report
		return
	}
	w.begin(status, nil)
}

// begin takes the final status, and the first write if that is what implies it.
func (w *writer) begin(status int, p []byte) {
	w.status = status
	h := w.Header()
	canonicalize(h)
	if w.enough(h, len(p)) {
		w.commit(p, false)
	} else {
		w.held = hold(h)
	}
}

// enough reports whether the body's first n bytes are enough to decide on.
func (w *writer) enough(h http.Header, n int) bool {
	if n >= max(sniffLength, w.m.opts.MinSize) || w.untouchable(h, w.status) != "" {
		return true
	}
	if _, typed := h["Content-Type"]; !typed {
		return false
	}
	return n >= w.m.opts.MinSize || declaredLength(h) >= 0 ||
		(!w.m.types.match(mediaTypeOf(first(h, "Content-Type"))) && !w.req.mustEncode)
}

func (w *writer) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case w.hijacked:
		return 0, http.ErrHijacked
	case w.open():
		return w.rw.Write(p)
	case w.finished:
		return 0, errFinished
	case w.status == 0:
		w.begin(http.StatusOK, p)
	}
	if w.held != nil {
		if !w.enough(w.held.fields, len(w.held.body)+len(p)) {
			w.held.body = append(w.held.body, p...)
			return len(p), nil
		}
		w.commit(p, false)
	}
	return w.send(p)
}

// commit sends the fields and what is held of the body. next is the write that
// will follow, and whole says that nothing will.
func (w *writer) commit(next []byte, whole bool) {
	h, held := w.Header(), w.held
	w.held, w.committed = nil, true
	var start []byte
	if held != nil {
		defer held.release()
		held.rewind(h)
		start = held.body
	}
	if _, typed := h["Content-Type"]; !typed && len(start)+len(next) > 0 && w.untouchable(h, w.status) == "" {
		h["Content-Type"] = []string{sniff(start, next)}
	}
	size := declaredLength(h)
	if whole && (len(start) > 0 || w.req.Method != http.MethodHead) {
		size = int64(len(start))
	}
	w.decide(h, size)
	if w.deferring {
		w.deferred = hold(h)
	} else {
		w.writeStatus()
	}
	if held != nil {
		held.replay(h)
	}
	if len(start) > 0 {
		_, _ = w.send(start) // the next call reports a failure
	}
}

// sendFields sends the fields if they were deferred, after edit, which may be nil.
func (w *writer) sendFields(edit func(http.Header)) {
	h, fields := w.Header(), w.deferred
	if fields == nil {
		return
	}
	w.deferred = nil
	defer fields.release()
	fields.rewind(h)
	if edit != nil {
		edit(h)
	}
	w.writeStatus()
	fields.replay(h)
}

func (w *writer) writeStatus() {
	if w.standIn {
		w.rw.WriteHeader(http.StatusOK)
	} else {
		w.rw.WriteHeader(w.status)
	}
}

// open reports whether the handler has returned and left a response that can go
// on as it is. Some frameworks write a handler's error only then, and to this writer.
func (w *writer) open() bool { return w.finished && !w.altered && !w.hijacked }

func sniff(start, next []byte) string {
	if len(start) == 0 {
		return http.DetectContentType(next)
	}
	return http.DetectContentType(append(start, next[:min(len(next), sniffLength)]...))
}

// send writes body bytes after the commit.
func (w *writer) send(p []byte) (n int, err error) {
	switch {
	case len(w.stages) == 0:
		n, err = w.wire.Write(p)
	case w.err != nil:
		return 0, w.err
	case w.plainBytes == w.length && len(p) > 0:
		return 0, http.ErrContentLength // as in net/http, the declared body stands
	case w.length >= 0 && w.plainBytes+int64(len(p)) > w.length:
		err = http.ErrContentLength
	default:
		start := w.startClock()
		n, err = w.head().Write(p)
		w.stopClock(start)
		w.unflushed += int64(n)
		w.sample.add(p[:n])
		if w.written != nil {
			w.written.Write(p[:n])
		}
	}
	w.plainBytes += int64(n)
	if !errors.Is(err, http.ErrBodyNotAllowed) {
		w.fail(err)
	}
	return n, err
}

func (w *writer) fail(err error) {
	if w.err == nil {
		w.err = err
	}
}

// head returns where the handler's bytes go.
func (w *writer) head() io.Writer {
	if len(w.stages) == 0 {
		return &w.wire
	}
	return w.stages[len(w.stages)-1]
}

// push puts s, which must write to w.head(), in front of the other stages.
func (w *writer) push(s stage) { w.stages = append(w.stageSpace[:len(w.stages)], s) }

// eachStage calls step on the stages in the order of the bytes' flow, up to the first failure.
func (w *writer) eachStage(step func(stage) error) {
	start := w.startClock()
	for i := len(w.stages) - 1; i >= 0 && w.err == nil; i-- {
		w.err = step(w.stages[i])
	}
	w.stopClock(start)
}
