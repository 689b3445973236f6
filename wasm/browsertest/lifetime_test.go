package browsertest

import (
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"
)

// With HTTP/1.1, six connections left open would block the whole site.
func TestAbandonedStreamsAreClosed(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		var open atomic.Int32
		s.mux.HandleFunc("/open/{type}/{subtype}", func(w http.ResponseWriter, r *http.Request) {
			open.Add(1)
			defer open.Add(-1)
			setFields(w, "Content-Type", r.PathValue("type")+"/"+r.PathValue("subtype"))
			io.WriteString(w, "data: first\n\n")
			if http.NewResponseController(w).Flush() == nil {
				<-r.Context().Done()
			}
		})
		allClosed := func() error {
			if n := open.Load(); n > 0 {
				return fmt.Errorf("%d streams are still open", n)
			}
			return nil
		}
		tab := b.enter(s)
		tab.run(`const source = new EventSource("/open/text/event-stream"); await new Promise((done) => source.onmessage = done); source.close()`)
		eventually(t, allClosed)
		// Closing a stream before its first byte is no failure to decode.
		s.stream("/silent", "text/plain")
		if b.kind == chromium { // Firefox gives the page no response without a byte
			tab.run(`await (await fetch("/silent")).body.cancel()`)
			defer s.only("/silent")
		}
		tab.run(`window.kept = await Promise.all([fetch("/open/text/plain"), fetch("/open/application/octet-stream")])`)
		tab.resume("/page/next")
		eventually(t, allClosed)
		s.only("/open/text/plain").wantCoding("dense")
	}, fetching...)
}

// Firefox stops a worker that has had no event for 30 seconds, even in mid-response.
func TestSlowResponsesOutliveFirefoxsIdleLimit(t *testing.T) {
	b := getBrowser(t, firefox)
	b.setPref(t, "dom.serviceWorkers.idle_timeout", 1500)
	b.setPref(t, "dom.serviceWorkers.idle_extended_timeout", 500)
	s := newSite(t)
	s.prepend("worker.js", "{const real = setInterval; self.setInterval = (f, ms) => real(f, ms / 20)}")
	dense, plain := s.stream("/dense", "text/plain"), s.stream("/plain", "application/octet-stream")
	download := s.stream("/slow.bin", "application/octet-stream")
	tab := b.enter(s)
	outlast := func(start string, parts chan<- string) {
		tab.run(start)
		parts <- prose("start")
		time.Sleep(3 * time.Second)
		parts <- "end"
		close(parts)
	}
	outlast(`window.body = fetch("/dense").then((r) => r.text())`, dense)
	tab.want("body", prose("start")+"end")
	outlast(`window.body = fetch("/plain").then((r) => r.text())`, plain)
	tab.want("body", prose("start")+"end")
	tab.stopWorkers()
	outlast(`location.href = "/slow.bin"`, download)
	b.waitForDownload(t, "slow.bin", prose("start")+"end")
}
