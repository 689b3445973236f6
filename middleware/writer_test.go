package middleware_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

// asking returns a request for a handler that is called directly.
func asking(coding negotiate.Coding) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Accept-Encoding", string(coding))
	if coding == dense {
		r.Header.Set(negotiate.SessionField, negotiate.Offer{}.String())
	}
	return r
}

// decoded reads a response that is the first of its session.
func decoded(rec *httptest.ResponseRecorder) ([]byte, error) {
	switch coding := negotiate.Coding(rec.Result().Header.Get("Content-Encoding")); coding {
	case "":
		return rec.Body.Bytes(), nil
	case dense:
		return io.ReadAll(sessioncode.Default.New().NewReader(rec.Body, 0))
	default:
		body := decompress.NewReader(coding, rec.Body)
		defer body.Close()
		return io.ReadAll(body)
	}
}

// sink is a ResponseWriter that only counts.
type sink struct {
	header  http.Header
	bytes   int64
	flushes atomic.Int64
	err     error
}

func newSink() *sink { return &sink{header: http.Header{}} }

func (s *sink) Header() http.Header { return s.header }
func (s *sink) WriteHeader(int)     {}
func (s *sink) Flush()              { s.flushes.Add(1) }

func (s *sink) Write(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	s.bytes += int64(len(p))
	return len(p), nil
}

func TestAnyWayOfWritingGivesTheSameBody(t *testing.T) {
	m := newMiddleware(t, middleware.Options{})
	rapid.Check(t, func(t *rapid.T) {
		var want []byte
		rec := httptest.NewRecorder()
		m.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			setFields(w.Header(), "Content-Type", rapid.SampledFrom([]string{"", "text/html", "image/png", "text/event-stream"}).Draw(t, "type"))
			for _, op := range rapid.SliceOfN(rapid.IntRange(0, 4), 0, 8).Draw(t, "operations") {
				piece := home[len(want)%1000:][:rapid.IntRange(0, 1500).Draw(t, "size")]
				switch op {
				case 0:
					w.Write(piece)
				case 1:
					w.(io.StringWriter).WriteString(string(piece))
				case 2:
					w.(io.ReaderFrom).ReadFrom(bytes.NewReader(piece))
				case 3:
					w.(http.Flusher).Flush()
					continue
				case 4:
					w.WriteHeader(http.StatusOK)
					continue
				}
				want = append(want, piece...)
			}
		})).ServeHTTP(rec, asking(rapid.SampledFrom(codings).Draw(t, "coding")))
		if got, err := decoded(rec); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %d bytes and %v, want %d bytes", len(got), err, len(want))
		}
	})
}

func TestLongBodiesAtOnce(t *testing.T) {
	h := newMiddleware(t, middleware.Options{BrotliLevel: 2}).Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain")
		io.Copy(w, r.Body)
	}))
	long := bytes.Repeat(home, 200)
	var running sync.WaitGroup
	for _, size := range []int{32<<10 - 1, 32 << 10, 32<<10 + 1, 1 << 20, 1<<20 + 1, len(long)} {
		running.Go(func() {
			r, rec := asking(br), httptest.NewRecorder()
			r.Body = io.NopCloser(bytes.NewReader(long[:size]))
			h.ServeHTTP(rec, r)
			if got, err := decoded(rec); err != nil || !bytes.Equal(got, long[:size]) {
				t.Errorf("got %d bytes and %v, want %d bytes", len(got), err, size)
			}
		})
	}
	running.Wait()
}

func TestFlushDelay(t *testing.T) {
	for name, c := range map[string]struct {
		delay   time.Duration
		size    int
		fields  []string
		flushes int64
	}{
		"bulk":         {0, 4096, nil, 1 + 5}, // the fields, then every 20 ms
		"longer delay": {50 * time.Millisecond, 4096, nil, 1 + 2},
		"no delay":     {-1, 4096, nil, 35},
		"messages":     {0, 1000, nil, 35},
		"events":       {0, 4096, []string{"Content-Type", "text/event-stream"}, 35},
		"JSON lines":   {0, 4096, []string{"Content-Type", "application/x-ndjson"}, 35},
		"unbuffered":   {0, 4096, []string{"X-Accel-Buffering", "no"}, 35},
	} {
		synctest.Test(t, func(t *testing.T) {
			out := newSink()
			newMiddleware(t, middleware.Options{FlushDelay: c.delay}).Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				for range 35 {
					respond(home[:c.size], c.fields...)(w, r)
					w.(http.Flusher).Flush()
					time.Sleep(3 * time.Millisecond)
				}
				if c.delay > 0 {
					w.Write(home)
					w.(http.Flusher).Flush() // and no timer may outlive the response
				}
			})).ServeHTTP(out, asking(gzip))
			time.Sleep(time.Minute)
			equal(t, name+": flushes", out.flushes.Load(), c.flushes)
		})
	}
}

func TestObserver(t *testing.T) {
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNotFound)
		w.Write(home[:100])
		w.Write(home[100:])
	})
	for _, coding := range codings {
		r := s.visitor(coding).get("/a")
		e := r.event
		want := middleware.Event{
			Request: e.Request, Status: 404, Coding: coding, Reason: middleware.ReasonNotOffered,
			PlainBytes: int64(len(home)), WireBytes: int64(r.wire.Len()), Duration: e.Duration, EncodeTime: e.EncodeTime,
		}
		want.Rung = map[negotiate.Coding]int{dense: 2, identity: -1}[coding]
		if coding == dense {
			want.Reason = middleware.ReasonNewSession
		}
		equal(t, "event", e, want)
		equal(t, "path", e.Request.URL.Path, "/a")
		equal(t, "time was spent encoding", e.EncodeTime > 0 && e.EncodeTime <= e.Duration, coding != identity)
	}
}

func TestFileThatPassesThroughIsCounted(t *testing.T) {
	name, body := filepath.Join(t.TempDir(), "a.png"), page(2, 100<<10)
	check(t, os.WriteFile(name, body, 0o600))
	e := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, name) }).
		visitor(br).get("/").is(200, identity, body).event
	equal(t, "bytes", [2]int64{e.PlainBytes, e.WireBytes}, [2]int64{100 << 10, 100 << 10})
}

func TestRequestIsLeftUntouched(t *testing.T) {
	r := asking(dense)
	setFields(r.Header, "If-None-Match", `W/"a-dense"`, "Cookie", "dense-end=0; a=1", "Accept-Encoding", "br, DENSE;q=1")
	before := r.Header.Clone()
	middleware.Handler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		want := http.Header{"If-None-Match": {`"a"`}, "Cookie": {"a=1"}, "Accept-Encoding": {"br"}}
		if !reflect.DeepEqual(r.Header, want) {
			t.Errorf("the handler sees %v, want %v", r.Header, want)
		}
	})).ServeHTTP(httptest.NewRecorder(), r)
	equal(t, "the caller's fields are unchanged", reflect.DeepEqual(r.Header, before), true)
}

func TestWrappingTwiceEncodesOnce(t *testing.T) {
	for _, coding := range codings {
		rec := httptest.NewRecorder()
		middleware.Handler(middleware.Handler(respond(home))).ServeHTTP(rec, asking(coding))
		body, err := decoded(rec)
		check(t, err)
		equal(t, "body", string(body), string(home))
	}
}

func TestPanicBeforeTheCommitLeavesRoomForAnErrorPage(t *testing.T) {
	rec := httptest.NewRecorder()
	defer func() {
		equal(t, "panic", recover(), "boom")
		http.Error(rec, "sorry", http.StatusInternalServerError)
		equal(t, "status", rec.Code, 500)
		equal(t, "body", rec.Body.String(), "sorry\n")
	}()
	middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Write(home[:10])
		panic("boom")
	})).ServeHTTP(rec, asking(gzip))
}

func TestShortBodyIsUnfinishedWhereNoDeadlineCanBeSet(t *testing.T) {
	for _, coding := range codings[:4] {
		rec := httptest.NewRecorder()
		middleware.Handler(respond(home, "Content-Length", "9999")).ServeHTTP(rec, asking(coding))
		if _, err := decoded(rec); err == nil {
			t.Errorf("%s: a short body decodes without error", coding)
		}
	}
}

func TestWriteErrors(t *testing.T) {
	gone := errors.New("the client has gone")
	for _, coding := range codings {
		var kept http.ResponseWriter
		var event middleware.Event
		m := newMiddleware(t, middleware.Options{FlushDelay: -1, Observer: func(e middleware.Event) { event = e }})
		out := newSink()
		out.err = gone
		m.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			kept = w
			w.Write(home)
			equal(t, "error of Flush", http.NewResponseController(w).Flush(), gone)
			_, err := w.Write(home)
			equal(t, "error of the next Write", err, gone)
		})).ServeHTTP(out, asking(coding))
		equal(t, "aborted", event.Aborted, true)
		equal(t, "in flight", m.Stats().InFlight, 0)

		out.err = nil
		if _, err := kept.Write(home); err == nil || out.bytes > 0 {
			t.Errorf("%s: a Write after the handler returned went through", coding)
		}
	}
}

func TestWritePastContentLengthIsRefused(t *testing.T) {
	s := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
		respond(home, "Content-Length", "6000")(w, r)
		_, err := io.WriteString(w, "\n")
		equal(t, "error", err, http.ErrContentLength)
	})
	for _, coding := range codings {
		s.visitor(coding).get("/").is(200, coding, home)
	}
}

func TestOuterHandlersSeeTheRouteAndTheUploads(t *testing.T) {
	mux, form := http.NewServeMux(), new(multipart.Form)
	mux.HandleFunc("GET /{page...}", func(_ http.ResponseWriter, r *http.Request) { r.MultipartForm = form })
	r := asking(dense)
	middleware.Handler(mux).ServeHTTP(newSink(), r)
	equal(t, "pattern", r.Pattern, "GET /{page...}")
	equal(t, "form", r.MultipartForm, form)
}

func TestCloseNotify(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		closed := w.(http.CloseNotifier).CloseNotify() //nolint:staticcheck // frameworks still use it
		equal(t, "notices before the client leaves", len(closed), 0)
		cancel()
		await(t, closed)
	})).ServeHTTP(newSink(), asking(gzip).WithContext(ctx))
}
