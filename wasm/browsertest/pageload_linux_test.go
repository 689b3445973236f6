package browsertest

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

var (
	visitName  = flag.String("visit", "python", "the visit of the corpus that BenchmarkPageLoad reads")
	timedPages = flag.Int("pages", 24, "how many pages BenchmarkPageLoad times on each link")
)

// untimedPages begin each visit: they connect, fill the cache and install the worker.
const untimedPages = 3

var speeds = []speed{{1.6, 150 * time.Millisecond}, {10, 40 * time.Millisecond}, {100, 10 * time.Millisecond}}

// BenchmarkPageLoad has a browser read the same pages on each rung and in brotli
// 5, taking turns page by page in a shuffled order, over HTTP/2 on links with delay.
// It reports brotli's median time to DOMContentLoaded, and for each rung the median
// of how much later the same page was. It takes root.
func BenchmarkPageLoad(b *testing.B) {
	visits := corpus.Sites(b)
	i := slices.IndexFunc(visits, func(v corpus.Site) bool { return v.Name == *visitName })
	if i < 0 || *timedPages < 1 || untimedPages+*timedPages > len(visits[i].Pages) {
		b.Fatalf("the corpus has no visit named %q with %d+%d pages", *visitName, untimedPages, *timedPages)
	}
	for _, kind := range []string{chromium, firefox} {
		b.Run(kind+"/"+http2, func(b *testing.B) {
			l := newLink(b)
			br := launch(b, kind, serverAddress, l.client.start)
			b.Cleanup(br.stop)
			check(b, br.call(launchPatience, nil, "started"))
			for _, want := range speeds {
				b.Run(fmt.Sprintf("%vMbit-%v", want.megabits, want.rtt), func(b *testing.B) {
					got := l.set(b, want)
					b.Logf("the link measures %.1f Mbit/s and %v", got.megabits, got.rtt.Round(time.Millisecond))
					compareRungs(b, br, l, visits[i].Pages)
				})
			}
		})
	}
}

// rung is one way of serving a visit.
type rung struct {
	name    string
	coding  string // of its timed pages
	options middleware.Options
}

var rungs = []rung{
	{"brotli", "br", middleware.Options{Codings: []negotiate.Coding{negotiate.Brotli}}},
	{"rung0", "br", middleware.Options{InjectScript: true, Codings: []negotiate.Coding{negotiate.Dense, negotiate.Brotli}}},
	{"rung1", "dcb", middleware.Options{InjectScript: true}},
	{"warm", "dense", middleware.Options{InjectScript: true, Install: middleware.InstallNow}},
	{"cold", "dense", middleware.Options{InjectScript: true, Install: middleware.InstallNow}},
	{"empty", "br", middleware.Options{Codings: []negotiate.Coding{negotiate.Brotli}}},
}

// emptyWorker only passes each page on. Started cold, it shows what any worker costs.
const emptyWorker = `
addEventListener("install", (e) => e.addRoutes?.(["image", "script", "style"].map((requestDestination) => ({ condition: { requestDestination }, source: "network" }))));
addEventListener("activate", (e) => e.waitUntil(registration.navigationPreload.enable()));
addEventListener("fetch", (e) => e.request.mode === "navigate" && e.respondWith(e.preloadResponse));`

// moments are those of a page's load that are shown. The first is the one that is reported.
var moments = []string{"DOMContentLoaded", "load", "worker ready", "server asked", "first byte", "last byte"}

// momentsScript gives them in milliseconds. It takes the time at which the server was asked.
const momentsScript = `performance.getEntriesByType("navigation").flatMap((n) =>
	[n.domContentLoadedEventStart, n.loadEventStart, n.fetchStart, %s - performance.timeOrigin, n.responseStart, n.responseEnd])`

func compareRungs(b *testing.B, br *browser, l *link, pages [][]byte) {
	var readers []*reader
	for _, r := range rungs {
		if r.coding != "dcb" || br.kind == chromium {
			readers = append(readers, newReader(b, br, l, r, pages))
		}
	}
	order := rand.New(rand.NewPCG(1, 1))
	for page := range untimedPages + *timedPages {
		for _, turn := range order.Perm(len(readers)) {
			readers[turn].read(page)
		}
	}

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "\nms, and beside brotli\t"+strings.Join(moments, "\t")+"\tbytes a page\t")
	metrics := map[string]float64{}
	for i, r := range readers {
		fmt.Fprint(table, r.name, "\t")
		for m := range moments {
			times, format := slices.Clone(r.times[m]), "%.0f\t"
			for page := 0; i > 0 && page < len(times); page++ {
				times[page], format = times[page]-readers[0].times[m][page], "%+.0f\t"
			}
			if fmt.Fprintf(table, format, median(times)); m == 0 {
				metrics[r.name+"-ms"] = median(times)
			}
		}
		fmt.Fprint(table, r.bytes / *timedPages, "\t\n")
	}
	check(b, table.Flush())
	b.Log(text.String())
	report(b, metrics)
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// reader is a tab that reads a visit on one rung.
type reader struct {
	*tab
	rung
	times [][]float64 // by moment and page
	bytes int
}

func newReader(b *testing.B, br *browser, l *link, r rung, pages [][]byte) *reader {
	listener := l.server.listen()
	s := newSiteOn(b, listener, "")
	s.origin = fmt.Sprintf("https://site%d.test:%d", siteCount.Add(1), listener.Addr().(*net.TCPAddr).Port)
	s.serveVisit(pages)
	inner := s.protect(r.options)
	if r.coding != "dense" {
		s.use(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { inner.ServeHTTP(unearned{w}, r) }))
	}
	s.file("/empty", "text/plain", "")
	t := br.open(s)
	t.load("/empty")
	if r.name == "empty" {
		s.file("/empty.js", "text/javascript", emptyWorker)
		t.waitFor(`(await navigator.serviceWorker.register("/empty.js")).active?.state === "activated"`)
	}
	return &reader{tab: t, rung: r, times: make([][]float64, len(moments))}
}

// unearned keeps a visitor on the lower rungs, by hiding the marks that the page's script counts.
type unearned struct{ http.ResponseWriter }

func (u unearned) Unwrap() http.ResponseWriter { return u.ResponseWriter }

func (u unearned) WriteHeader(status int) {
	u.Header().Del("Server-Timing")
	u.ResponseWriter.WriteHeader(status)
}

var headTag = regexp.MustCompile(`(?i)<head\b[^>]*>`)

// serveVisit serves pages of the corpus, which has none of the files that they name. In their
// place each page gets the site's style sheet and script, and two pictures of its own.
func (s *site) serveVisit(pages [][]byte) {
	const forever = "max-age=31536000, immutable"
	var style, script strings.Builder
	for i, word := range strings.Fields(prose("style")) {
		fmt.Fprintf(&style, ".c%d > p::after { content: %q; margin: %dpx }\n", i, word, i%17)
		fmt.Fprintf(&script, "function f%d(node) { return node.textContent.includes(%q) ? node.parentNode : null }\n", i, word)
	}
	s.file("/assets/site.css", "text/css", style.String(), "Cache-Control", forever)
	s.file("/assets/site.js", "text/javascript", script.String(), "Cache-Control", forever)
	picture := make([]byte, 6<<10) // a GIF of one pixel, and noise after its end
	rand.NewChaCha8([32]byte{}).Read(picture)
	copy(picture, "GIF89a\x01\x00\x01\x00\x80\x00\x00\x00\x00\x00\xff\xff\xff,\x00\x00\x00\x00\x01\x00\x01\x00\x00\x02\x02\x44\x01\x00;")
	s.file("/assets/pictures/", "image/gif", string(picture), "Cache-Control", forever)

	s.mux.HandleFunc("/visit/{n}", func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.PathValue("n"))
		setFields(w, "Content-Type", "text/html; charset=utf-8", "Cache-Control", "no-cache", "Content-Security-Policy",
			"default-src "+s.origin+"/assets/; connect-src 'self'; worker-src 'self'; script-src 'nonce-dense' "+s.origin+"/_dense/")
		at := len(pages[n])
		if head := headTag.FindIndex(pages[n]); head != nil {
			at = head[1]
		}
		var page strings.Builder
		page.Write(pages[n][:at])
		page.WriteString(`<link rel="stylesheet" href="/assets/site.css"><script nonce="dense" src="/assets/site.js" defer></script>`)
		page.Write(pages[n][at:])
		fmt.Fprintf(&page, `<img src="/assets/pictures/%[1]d-a.gif"><img src="/assets/pictures/%[1]d-b.gif">`, n)
		io.WriteString(w, page.String())
	})
}

// read follows a link to a page, and then leaves the browser time to store it, as a person reading would.
func (r *reader) read(page int) {
	path := fmt.Sprint("/visit/", page)
	r.b.do(r.tb, nil, "front", r.id)
	if (r.name == "cold" || r.name == "empty") && page >= untimedPages {
		r.b.do(r.tb, nil, "stopWorkers", r.id, r.site.origin)
	}
	time.Sleep(100 * time.Millisecond)
	r.b.do(r.tb, nil, "follow", r.id, path)
	e := r.site.only(path)
	switch {
	case r.coding == "dense" && page == 0:
		r.waitFor("window.dense && await dense.ready")
	case r.coding == "dense":
		r.waitForOffer(e.reply().Child)
	case r.name == "empty":
		r.waitFor("navigator.serviceWorker.controller")
	}
	if page < untimedPages {
		return
	}
	e.wantCoding(r.coding)
	r.site.only("/assets/site.js")
	r.site.only(fmt.Sprintf("/assets/pictures/%d-a.gif", page))
	var times []float64
	r.eval(js(momentsScript, e.arrived.UnixMilli()), &times)
	for m := range moments {
		r.times[m] = append(r.times[m], times[m])
	}
	r.bytes += e.size
}
