package middleware_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/negotiate"
)

const (
	dense    = negotiate.Dense
	br       = negotiate.Brotli
	zstd     = negotiate.Zstd
	gzip     = negotiate.Gzip
	identity = negotiate.Identity
)

var codings = []negotiate.Coding{dense, br, zstd, gzip, identity}

// cases lists faults that users have reported against other compressing middleware.
var cases = []struct {
	name string
	run  func(*testing.T, setting)
}{
	{"tokens and weights", tokensAndWeights},
	{"same Vary on every reply", sameVary},
	{"early hints", earlyHints},
	{"error status with a tiny body", tinyErrors},
	{"flush before any body", flushedEvents},
	{"flush of a large piece", flushedBulk},
	{"flush after every write", flushEveryWrite},
	{"WebSocket", webSocket},
	{"CONNECT", connect},
	{"deadlines", deadlines},
	{"handler sets Content-Length", contentLength},
	{"no Content-Type", sniffing},
	{"204, 304 and HEAD", noBody},
	{"ranges", ranges},
	{"ETag", entityTags},
	{"passed through", passedThrough},
	{"failure in mid-body", midBodyFailure},
	{"FileServer", fileServer},
	{"trailers", trailers},
	{"fields changed after WriteHeader", lateFields},
	{"zstd window", zstdWindow},
	{"the client's transport", clientTransport},
	{"a tiny message with a huge output", hugeOutput},
	{"nothing left behind", nothingLeftBehind},
}

// setting is one of the circumstances in which every case must hold.
type setting struct {
	network
	coding negotiate.Coding
}

func TestCases(t *testing.T) {
	layouts := []layout{aroundProxy, direct, behindProxy}
	if testing.Short() {
		layouts = layouts[:1] // the one with the most goroutines, for the race detector
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			for _, coding := range codings {
				for _, layout := range layouts {
					for version, http2 := range []bool{false, true} {
						t.Run(fmt.Sprintf("%s/%s/HTTP%d", coding, layout, version+1), func(t *testing.T) {
							c.run(t, setting{network{layout, http2}, coding})
						})
					}
				}
			}
		})
	}
}

func (s setting) visit(t *testing.T, handler http.HandlerFunc) *visitor {
	t.Helper()
	return s.serve(t, middleware.Options{}, handler, nil).visitor(s.coding)
}
