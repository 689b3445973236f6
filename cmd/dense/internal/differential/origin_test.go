package differential

import (
	"bytes"
	"io"
	"maps"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/densehttp/dense/internal/decompress/compresstest"
	"github.com/densehttp/dense/negotiate"
)

// patience bounds waits for things that must happen. No passing run depends on its running out.
const patience = 20 * time.Second

// run is one performance of a plan, shared by its two ends.
type run struct {
	*plan
	content  [][]byte
	received atomic.Int64  // plain bytes that the client has read
	entered  chan struct{} // closed when the origin has the request
	left     chan struct{} // closed when the origin is done with it

	mu     sync.Mutex
	origin originView
}

// originView is what the origin sees.
type originView struct {
	Calls                int
	Method, Target, Host string
	Fields, Trailer      http.Header
	Upload               string
	Broken               bool   // the upload ended in an error
	Stuck                string // what it waited for in vain
}

// runField names a request's run.
const runField = "X-Run"

var runs sync.Map

func origin(w http.ResponseWriter, req *http.Request) {
	found, _ := runs.Load(req.Header.Get(runField))
	r := found.(*run)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.origin.Calls++; r.origin.Calls == 1 {
		close(r.entered)
		defer close(r.left)
	}
	upload, err := io.ReadAll(req.Body)
	r.origin = originView{
		Calls: r.origin.Calls, Method: req.Method, Target: req.RequestURI, Host: req.Host,
		Fields: req.Header.Clone(), Trailer: filled(req.Trailer), Upload: digest(upload), Broken: err != nil,
	}
	if err != nil {
		r.origin.Upload = "" // how much of it arrives is a matter of timing
		panic(http.ErrAbortHandler)
	}
	r.answer(w, req)
}

func (r *run) answer(w http.ResponseWriter, req *http.Request) {
	h := w.Header()
	for i := range r.Hints {
		h.Set("Link", "</"+strconv.Itoa(i)+".css>; rel=preload")
		w.WriteHeader(http.StatusEarlyHints)
	}
	maps.Copy(h, r.Answers.Clone())
	writes := r.content
	if coding := negotiate.Coding(r.Coding); coding != "" && negotiate.ParseAccept(req.Header["Accept-Encoding"]).Choose(coding) == coding {
		h.Set("Content-Encoding", r.Coding)
		writes = encode(coding, writes)
	}
	switch length := len(bytes.Join(writes, nil)); {
	case r.Framing == sized && (r.Ending == tooShort || r.Ending == panics):
		h.Set("Content-Length", strconv.Itoa(length+1))
	case r.Framing == sized && r.Status != http.StatusNoContent && r.Status != http.StatusNotModified:
		h.Set("Content-Length", strconv.Itoa(length))
	case r.Framing == trailer:
		h.Set("Trailer", "Checked")
	}
	w.WriteHeader(r.Status)
	r.write(w, req, writes)

	switch {
	case r.Ending == panics:
		panic(http.ErrAbortHandler)
	case r.Ending == walksAway:
		r.await("the client's leaving", func() bool { return req.Context().Err() != nil })
	case r.Framing == trailer:
		h.Set("Checked", "yes")
	case r.Framing == lateTrailer:
		w.(http.Flusher).Flush() // or else net/http may give the body a length
		h.Set(http.TrailerPrefix+"Checked", "yes")
	}
}

func (r *run) write(w http.ResponseWriter, req *http.Request, writes [][]byte) {
	var sent int64
	for i, data := range writes {
		w.Write(data)
		if i == len(r.Parts) {
			return
		}
		if sent += int64(len(r.content[i])); r.Parts[i].Then != nothing {
			w.(http.Flusher).Flush()
		}
		if r.Parts[i].Then == await {
			r.await("part "+strconv.Itoa(i), func() bool { return r.received.Load() >= sent || req.Context().Err() != nil })
		}
	}
}

func (r *run) await(what string, done func() bool) {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.origin.Stuck = what
			return
		}
	}
}

// encode returns the compressed bytes for each part, and then the stream's end.
func encode(coding negotiate.Coding, parts [][]byte) (writes [][]byte) {
	var out bytes.Buffer
	w := compresstest.NewWriter(coding, &out)
	for _, part := range parts {
		w.Write(part)
		w.Flush()
		writes = append(writes, bytes.Clone(out.Next(out.Len())))
	}
	w.Close()
	return append(writes, out.Bytes())
}
