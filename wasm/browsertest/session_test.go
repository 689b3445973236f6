package browsertest

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/densehttp/dense/wasm"
)

func TestThirtyNavigations(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		s.only("/page/install").wantOrdinary()
		plain, wire := 0, 0
		for i := range 30 {
			path := fmt.Sprint("/page/", i)
			if b.kind == chromium && i%2 == 0 {
				// Typed, and compared as bytes rather than as a document.
				var body []byte
				b.do(t, &body, "body", tab.id, s.url(path))
				if string(body) != s.page(path) {
					t.Fatalf("%s differs from what the handler wrote", path)
				}
				tab.waitForOffer(s.only(path).reply().Child)
			} else {
				tab.visitDense(path)
			}
			e := s.only(path)
			if e.wantCoding("dense"); e.reply().Base == "" {
				t.Fatalf("%s did not continue the session", path)
			}
			plain, wire = plain+len(s.page(path)), wire+e.size
		}

		// The figures are those of the wire, and the download is within its budget.
		first := s.only("/page/first")
		plain, wire = plain+len(s.page(first.path)), wire+first.size
		got := tab.stats()
		if fields := got.Totals.Wire - wire; got.Totals.Responses != 31 || got.Totals.Plain != plain || fields < 31*60 || fields > 31*90 {
			t.Errorf("totals are %+v, want 31 responses, %d plain bytes, and %d on the wire plus session fields", got.Totals, plain, wire)
		}
		if last := got.Responses[30]; last.URL != s.url("/page/29") || !last.Navigation || last.Plain != len(s.page("/page/29")) {
			t.Errorf("the last figure is %+v", last)
		}
		bodies, download := 0, 0
		for _, e := range s.seen(wasm.Dir) {
			if strings.Contains(e.path, ".") { // a file
				bodies += e.size
			}
			download += e.size + headerSize(e)
		}
		t.Logf("downloaded %d bytes in %d requests", download, len(s.seen(wasm.Dir)))
		// WebKit under automation has no cache, and so downloads the scripts again.
		if b.kind != webkit && (download > 20_000 || got.Download != bodies) {
			t.Errorf("downloaded %d bytes, want at most 20000; the bodies are %d, reported as %d", download, bodies, got.Download)
		}
	})
}

// headerSize is the size of a response's header in HTTP/1.1.
func headerSize(e exchange) int {
	size := len("HTTP/1.1 200 OK\r\nDate: \r\n\r\n") + len(http.TimeFormat)
	for name, values := range e.response {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	return size
}

func TestFramesAndFetches(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.file("/api", "application/json", js("%s", prose("api")), "Cache-Control", "no-cache", "Last-Modified", lastModified)
		tab := b.enter(s)

		tab.run(`window.frame = document.createElement("iframe"); frame.src = "/page/framed";
			await new Promise((loaded) => { frame.onload = loaded; document.body.append(frame) })`)
		tab.want(`"<!DOCTYPE html>" + frame.contentDocument.documentElement.outerHTML`, s.page("/page/framed"))
		tab.want(fetchText("/text/fetched"), prose("/text/fetched"))
		tab.want(`new Promise((done) => { const x = new XMLHttpRequest(); x.open("GET", "/text/xhr"); x.onloadend = () => done(x.responseText); x.send() })`, prose("/text/xhr"))
		tab.want(`fetch("/api", {headers: {"X-Mine": "kept"}}).then(async (r) => [r.url, r.type, await r.json(),
			...["cache-control", "last-modified", "dense-session", "dense-cache-control"].map((name) => r.headers.get(name))])`,
			[]any{s.url("/api"), "basic", prose("api"), "no-cache", lastModified, nil, nil})

		base := s.only("/page/first").reply().Child
		for _, path := range []string{"/page/framed", "/text/fetched", "/text/xhr", "/api"} {
			e := s.only(path)
			if e.wantCoding("dense"); e.reply().Base != base {
				t.Fatalf("%s was not encoded against the response before it", path)
			}
			base = e.reply().Child
		}
		if h := s.only("/api").request; h.Get("X-Mine") != "kept" || h.Get("Sec-Fetch-Mode") != "same-origin" || h.Get("Referer") != s.url("/page/first") {
			t.Errorf("the request's fields are: %v", h)
		}
	}, fetching...)
}

const lastModified = "Mon, 02 Jan 2006 15:04:05 GMT"

func TestParallelFetches(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		tab := b.enter(s)
		offers := map[string]bool{}
		for round := range 3 {
			var paths, bodies []string
			for i := range 20 {
				paths = append(paths, fmt.Sprintf("/text/%d/%d", round, i))
				bodies = append(bodies, prose(paths[i]))
			}
			tab.want(js("Promise.all(%s.map(async (path) => (await fetch(path)).text()))", paths), bodies)
			list := s.times(fmt.Sprintf("/text/%d/", round), 20)
			for _, e := range list {
				if e.wantCoding("dense"); e.reply().Base == "" || offers[e.offer()] {
					t.Fatalf("%s did not use a state learned since the last round", e.path)
				}
			}
			offers[list[0].offer()] = true
		}
		tab.resume("/page/after")
	}, fetching...)
}

func TestThreeTabs(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		// No page is answered until all three tabs have asked.
		asked := make(chan struct{})
		s.mux.HandleFunc("/together/{round}/{tab}", func(w http.ResponseWriter, r *http.Request) {
			if r.PathValue("tab") == "0" {
				<-asked
				<-asked
			} else {
				asked <- struct{}{}
			}
			s.servePage(w, r)
		})
		s.file("/empty", "text/html", "")
		tabs := []*tab{b.enter(s), b.open(s), b.open(s)}
		for _, tab := range tabs[1:] {
			tab.load("/empty")
		}
		offers := map[string]bool{}
		for round := range 3 {
			for i, tab := range tabs {
				tab.leave(js("location.href = %s", fmt.Sprintf("/together/%d/%d", round, i)))
			}
			for _, tab := range tabs {
				tab.waitFor(arrived)
			}
			var offer string
			for i, tab := range tabs {
				e := s.only(fmt.Sprintf("/together/%d/%d", round, i))
				tab.shows(e.path)
				if e.wantCoding("dense"); e.reply().Base == "" || offers[e.offer()] {
					t.Fatalf("%s did not use a state learned since the last round", e.path)
				}
				offer = e.offer()
			}
			offers[offer] = true
			tabs[0].waitFor(js(preloadValue+" != %s", offer))
		}
	})
}

func TestEventsArriveAsFlushed(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		events := s.stream("/events", "text/event-stream")
		tab := b.enter(s)
		tab.run(`window.got = []; window.source = new EventSource("/events"); source.onmessage = (e) => got.push(e.data)`)
		if b.kind == chromium { // Firefox waits for the first event, with or without dense
			tab.waitFor("source.readyState == EventSource.OPEN")
		}
		for i := range 3 {
			events <- fmt.Sprintf("data: event %d\n\n", i)
			tab.waitFor(js("got[%s] == %s", i, fmt.Sprint("event ", i)))
			// An open stream holds up nothing else.
			path := fmt.Sprint("/text/", i)
			tab.want(fetchText(path), prose(path))
		}
		s.only("/events").wantCoding("br")
	}, fetching...)
}

func TestEventSourceResumesWhereItBrokeOff(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.mux.HandleFunc("/events", func(w http.ResponseWriter, r *http.Request) {
			setFields(w, "Content-Type", "text/event-stream")
			fmt.Fprintf(w, "retry: 10\nid: 7\ndata: after %q\n\n", r.Header.Get("Last-Event-ID"))
		})
		b.enter(s).want(`new Promise((done) => {
			const got = [], source = new EventSource("/events");
			source.onmessage = ({data}) => got.push(data) == 2 && (source.close(), done(got));
		})`, []string{`after ""`, `after "7"`})
	})
}

func TestPagesRenderProgressively(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		parts := s.stream("/slow", "text/html; charset=utf-8")
		tab := b.enter(s)
		parts <- `<!DOCTYPE html><p id="top">` + prose("top") + `</p>`
		tab.run(`setTimeout(() => location.href = "/slow")`)
		tab.waitFor(`document.getElementById("top")?.offsetHeight && document.readyState == "loading"`)
		parts <- `<p id="end">The end.</p>`
		close(parts)
		tab.waitFor(`document.getElementById("end") && document.readyState == "complete"`)
		s.only("/slow").wantCoding("dense")
	})
}
