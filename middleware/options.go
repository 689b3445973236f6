package middleware

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/densehttp/dense/negotiate"
)

// Options configures a Middleware. The zero value is right for production.
type Options struct {
	// MinSize is the smallest body worth encoding, in bytes, up to 1 MiB.
	// Zero means 256.
	MinSize int

	// MediaTypes lists the types to encode, in place of the default list of
	// textual ones. An entry is a type ("text/html"), a family ("text/*"), a
	// suffix ("+json", "application/*+json") or "*/*". Letter case and parameters are ignored.
	MediaTypes []string

	// Codings lists the codings to use, best first. Empty means dense, dcb,
	// dcz, br, zstd and gzip. Dense, if listed, is used whenever a client offers
	// it, and else dcb or dcz whenever it offers a dictionary that is known.
	Codings []negotiate.Coding

	// BrotliLevel is from 1 to 11. Zero means 5.
	BrotliLevel int
	// ZstdLevel is from 1 to 22, as for the zstd command. Zero means 3.
	ZstdLevel int
	// GzipLevel is from 1 to 9. Zero means 6.
	GzipLevel int

	// FlushDelay is the longest that a Flush of 1 KiB or more waits for the
	// bytes that follow, so that a handler or proxy that flushes every write
	// still compresses well. Header fields, smaller flushes and event streams
	// never wait. Zero means 20 ms; a negative value means no waiting.
	FlushDelay time.Duration

	// Memory is the budget, in bytes, for sessions, dictionaries, compressed
	// assets and responses in flight. Past it, responses get a coding that needs
	// less. Zero means 256 MiB, and the least is 4 MiB.
	Memory int64

	// CacheDir, if set, is a folder to which resting sessions, dictionaries and
	// compressed assets overflow. Personal data is encrypted there, and only
	// compressed assets outlive the process.
	CacheDir string
	// CacheSize bounds the files in CacheDir, in bytes. Zero means 4 GiB.
	CacheSize int64

	// SessionTTL is how long a session outlives its last request. Zero means an hour.
	SessionTTL time.Duration

	// Store, if set, lets several servers continue each other's sessions.
	// Package middleware/redisstore provides one.
	Store Store

	// Codes lists the published codes that a client may ask for in place of the
	// default code: any of "detdc", "dscdc", "dletdc" and "dv2v".
	Codes []string

	// Identity returns who is asking, such as the value of a login cookie. A
	// session is bound to it, as it always is to the host and to the
	// Authorization field, and so are the dictionaries made of personal pages.
	// An empty answer means nobody. It is called at most once for a request,
	// and not for a browser's images, scripts and styles.
	Identity func(*http.Request) string

	// IdentityCookies names the cookies that say who is asking, beside or in
	// place of Identity. A "*" in a name stands for any text.
	IdentityCookies []string

	// LogoutPaths lists the paths at which a request ends the session, as if the
	// handler had called EndSession. A "*" stands for any text. An entry may go on
	// with a query, such as "/index.php?action=logout", whose parameters the
	// request must then have.
	LogoutPaths []string

	// ClientAddr returns the client's IP address, by which clients get a fair
	// share of Memory. Nil means Request.RemoteAddr. Set it behind a load
	// balancer, where all requests would count as one client's.
	ClientAddr func(*http.Request) string

	// LearnNoStore lets sessions learn from responses marked
	// "Cache-Control: no-store", whose text is then kept on both sides. The
	// browser's copy is sealed with a key that only the server keeps.
	LearnNoStore bool

	// IgnoreNoTransform encodes responses that the handler marks
	// "Cache-Control: no-transform". Set it only for an application of your own.
	IgnoreNoTransform bool

	// InjectScript adds the tag that installs the decoder to HTML pages that a
	// browser navigates to. Other requests get the handler's bytes.
	InjectScript bool

	// Install says when a browser downloads the decoder. Empty means InstallEarned.
	Install Install

	// Prefix is the path under which browsers see the site, such as "/app".
	// The decoder is served under Prefix + "/_dense/", whether or not the prefix
	// has been stripped from the request on its way here.
	Prefix string

	// Minifier, if set, shrinks bodies before they are encoded. Package
	// middleware/minify provides one.
	Minifier Minifier

	// Observer, if set, is called once for each request, on its goroutine,
	// after the response has been written.
	Observer func(Event)

	// SampleBrotli has a sample of the responses compressed a second time, so
	// that Observer can tell what brotli would have sent. See Event.BrotliBytes.
	SampleBrotli bool

	// Advisor, if set, is called once for each kind of Advice, on the goroutine
	// of the request that gave cause for it. Middleware.Advice has the totals.
	Advisor func(Advice)

	// Logger is told when CacheDir fails. Nil means slog.Default().
	Logger *slog.Logger
}

// Install is the moment at which a browser downloads the decoder.
type Install string

// The values of Options.Install.
const (
	InstallEarned Install = "earned" // once its traffic shows that the download will pay
	InstallNow    Install = "now"    // on its first page, for sites with long visits
)

// Minifier rewrites a body as a shorter one of the same meaning. It must be
// safe for concurrent use. Media types are in lower case, without parameters.
type Minifier interface {
	// Handles reports whether bodies of that type are worth holding for Minify.
	Handles(mediaType string) bool
	// Minify returns the shorter body, and must leave body as it is. After an
	// error the original is served.
	Minify(mediaType string, body []byte) ([]byte, error)
}

// Store keeps one log of opaque records per key, for several servers to read.
// Records are numbered from 0. A Store may lose or damage them, which costs
// compression only. Responses wait for its methods, so they must give up
// quickly, and be safe for concurrent use.
type Store interface {
	// Append adds a record and returns its number. It then drops the oldest of
	// the earlier records until the log holds at most keep bytes, and has the
	// log expire after ttl.
	Append(ctx context.Context, key string, record []byte, keep int, ttl time.Duration) (int64, error)
	// Read returns the records numbered from and up, and the number that the
	// next will get. If from is past that number, the log was lost and begun
	// again, and Read returns all of it. An absent log is empty.
	Read(ctx context.Context, key string, from int64) (records [][]byte, next int64, err error)
}
