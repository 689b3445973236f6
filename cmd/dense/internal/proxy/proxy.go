// Package proxy forwards requests to one upstream server, and decodes the
// bodies that the middleware can improve on.
package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/densehttp/dense/cmd/dense/internal/forwarded"
	"github.com/densehttp/dense/middleware"
)

// DefaultTimeout is the Timeout of a zero Config.
const DefaultTimeout = time.Minute

const (
	connectTimeout = 10 * time.Second
	idleTimeout    = 90 * time.Second
	maxIdleConns   = 256
	maxHeaderBytes = 1 << 20
	copyBufferSize = 32 << 10
)

// Config describes a proxy.
type Config struct {
	// Upstream comes from ParseUpstream.
	Upstream *url.URL
	// KeepHost sends the client's Host field in place of the upstream's name.
	KeepHost bool
	// Trusted lists the peers whose X-Forwarded-* fields are passed on.
	Trusted forwarded.Trusted
	// Timeout is the wait for the start of a response. A body may take any time.
	Timeout time.Duration
	// Transport, if set, answers in place of the upstream.
	Transport http.RoundTripper
	// Advisor, if set, is called once for each kind of Advice.
	Advisor func(middleware.Advice)
	// Log receives the upstream's failures.
	Log *slog.Logger
}

// ParseUpstream reads an http or https URL, which may have a path.
func ParseUpstream(text string) (*url.URL, error) {
	upstream, err := url.Parse(text)
	switch {
	case strings.Contains(text, "@") && (err != nil || upstream.User != nil):
		return nil, errors.New("the upstream's URL must not hold a user name or password")
	case err != nil || upstream.Hostname() == "" || upstream.Scheme != "http" && upstream.Scheme != "https":
		return nil, fmt.Errorf("%q is not a URL such as http://127.0.0.1:3000", text)
	case upstream.RawQuery != "" || upstream.Fragment != "":
		return nil, fmt.Errorf("%q must not have a query or a fragment", text)
	}
	upstream.Path = strings.TrimRight(upstream.Path, "/")
	upstream.RawPath = strings.TrimRight(upstream.RawPath, "/")
	return upstream, nil
}

// Loops reports whether a proxy that listens on addr is plainly its own upstream.
func Loops(upstream *url.URL, addr string) bool {
	host, port, _ := net.SplitHostPort(addr)
	if port != cmp.Or(upstream.Port(), map[string]string{"http": "80", "https": "443"}[upstream.Scheme]) {
		return false
	}
	local := func(host string) bool { return host == "localhost" || host == "127.0.0.1" }
	everywhere := host == "" || net.ParseIP(host).IsUnspecified()
	return host == upstream.Hostname() || local(upstream.Hostname()) && (local(host) || everywhere)
}

// Proxy is a reverse proxy. It belongs inside the middleware, which takes the
// session's fields out of each request.
type Proxy struct {
	config  Config
	pools   *pools
	reverse httputil.ReverseProxy // each exchange has a copy
	waits   waits

	ownHost, loop, refusedForm *symptom
}

// New returns a Proxy. It does not contact the upstream.
func New(config Config) *Proxy {
	p := &Proxy{
		config: config,
		pools:  &pools{shared: newTransport(cmp.Or(config.Timeout, DefaultTimeout)), trusted: config.Trusted},
		waits:  defaultWaits,
	}
	if config.Transport == nil {
		p.config.Transport = p.pools
	}
	p.ownHost, p.loop, p.refusedForm = newSymptoms(config.KeepHost)
	p.reverse = httputil.ReverseProxy{
		Rewrite:       p.rewrite,
		FlushInterval: defaultWaits.document, // for bodies with a length; others are flushed at once
		ErrorHandler:  p.fail,
		ErrorLog:      slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
		BufferPool:    bufferPool{},
	}
	return p
}

func newTransport(timeout time.Duration) *http.Transport {
	return &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSHandshakeTimeout:    connectTimeout,
		ResponseHeaderTimeout:  timeout,
		ExpectContinueTimeout:  time.Second,
		IdleConnTimeout:        idleTimeout,
		MaxIdleConnsPerHost:    maxIdleConns,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DisableCompression:     true,
		ForceAttemptHTTP2:      true,
	}
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if p.config.Upstream.Path != "" && climbs(r.URL.Path) {
		http.Error(w, "400 bad request", http.StatusBadRequest)
		return
	}
	x := &exchange{ResponseWriter: w, proxy: p, in: r}
	returned := false
	defer func() {
		x.loan.repay()
		if !returned && x.answered {
			// A browser repeats even a POST if its connection ends without a word.
			_ = http.NewResponseController(w).Flush()
		}
	}()
	reverse := p.reverse
	reverse.Transport = x
	reverse.ServeHTTP(x, r)
	returned = true
}

func (p *Proxy) rewrite(r *httputil.ProxyRequest) {
	r.SetURL(p.config.Upstream)
	setRawPath(r.Out.URL, rawPath(p.config.Upstream)+rawPath(r.In.URL))
	r.Out.URL.RawQuery = r.In.URL.RawQuery // as it came, even where Go would not parse it
	r.Out.Trailer = r.In.Trailer           // a copy would miss the values, which come with the body's end
	if p.config.KeepHost {
		r.Out.Host = r.In.Host
	}
	p.config.Trusted.SetFields(r)
	if httpguts.HeaderValuesContainsToken(r.Out.Header["Upgrade"], "h2c") {
		// Requests inside such a tunnel would reach the upstream unseen, with any fields.
		r.Out.Header.Del("Upgrade")
		r.Out.Header.Del("Connection")
	}
}

// fail answers for an upstream that did not. The cause goes to the log alone.
func (p *Proxy) fail(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		panic(http.ErrAbortHandler) // the client has gone or stalled
	}
	status := statusFor(err)
	if status >= http.StatusInternalServerError {
		p.config.Log.Error("upstream failed", "method", r.Method, "path", r.URL.Path, "status", status, "error", err)
	}
	http.Error(w, fmt.Sprintf("%d %s", status, http.StatusText(status)), status)
}

func statusFor(err error) int {
	var op *net.OpError
	switch {
	case errors.As(err, &op) && op.Op == "dial":
		return http.StatusBadGateway
	case errors.Is(err, os.ErrDeadlineExceeded): // only the client's connection has deadlines
		return http.StatusRequestTimeout
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusGatewayTimeout
	}
	return http.StatusBadGateway
}

var buffers = sync.Pool{New: func() any { return new([copyBufferSize]byte) }}

type bufferPool struct{}

func (bufferPool) Get() []byte  { return buffers.Get().(*[copyBufferSize]byte)[:] }
func (bufferPool) Put(b []byte) { buffers.Put((*[copyBufferSize]byte)(b)) }
