package browsertest

import (
	"flag"
	"slices"
	"strings"
	"testing"
)

const (
	chromium = "chromium"
	firefox  = "firefox"
	webkit   = "webkit"

	// The transports, as they appear in the names of subtests.
	http1 = "h1" // plain HTTP/1.1
	http2 = "h2" // HTTPS with HTTP/2
)

var engines = []string{chromium, firefox, webkit}

var fullMatrix = flag.Bool("full", false, "run every scenario over both transports, and the repeated ones more often")

// inBrowsers runs a scenario in each engine, or only in those named: over
// HTTP/1.1 and, with -full, over HTTP/2 as well.
func inBrowsers(t *testing.T, scenario func(*testing.T, *browser), only ...string) {
	if *fullMatrix {
		overBoth(t, scenario, only...)
		return
	}
	inMatrix(t, scenario, only, http1)
}

// overBoth is inBrowsers for a scenario that always runs over both transports.
func overBoth(t *testing.T, scenario func(*testing.T, *browser), only ...string) {
	inMatrix(t, scenario, only, http1, http2)
}

func inMatrix(t *testing.T, scenario func(*testing.T, *browser), kinds []string, transports ...string) {
	if kinds == nil {
		kinds = engines
	}
	for _, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			for _, transport := range transports {
				t.Run(transport, func(t *testing.T) { scenario(t, getBrowser(t, kind)) })
			}
		})
	}
}

// secure reports whether a test's sites use HTTPS and HTTP/2.
func secure(tb testing.TB) bool { return slices.Contains(strings.Split(tb.Name(), "/"), http2) }

// skipIn skips a scenario that does not apply to one engine.
func (b *browser) skipIn(tb testing.TB, kind, reason string) {
	tb.Helper()
	if b.kind == kind {
		tb.Skip(reason)
	}
}
