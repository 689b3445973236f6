// Package server runs a handler as a production HTTP server: HTTP/1.1 and
// HTTP/2, TLS, timeouts that spare long streams, and a graceful stop.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"
)

// The timeouts that a zero Config has.
const (
	DefaultStallTimeout    = time.Minute
	DefaultShutdownTimeout = 10 * time.Second
)

const (
	headerTimeout  = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
)

// Config describes a server.
type Config struct {
	// Addr is HOST:PORT. Port 0 picks a free one.
	Addr string
	// CertFile and KeyFile are PEM files, which turn TLS on.
	CertFile, KeyFile string
	// StallTimeout is how long a client may leave one read of its request's
	// body, or one write of the response, waiting. Time in which the handler
	// has nothing to send does not count.
	StallTimeout time.Duration
	// ShutdownTimeout is how long responses in flight get to finish.
	ShutdownTimeout time.Duration
	// Log receives the server's errors.
	Log *slog.Logger
}

// Server is an open listener.
type Server struct {
	config   Config
	listener net.Listener
	tls      *tls.Config  // nil for plain HTTP
	active   atomic.Int64 // handlers running
}

// Listen loads the certificate and opens the address, so that every mistake in
// config shows before anything is served.
func Listen(ctx context.Context, config Config) (*Server, error) {
	config.StallTimeout = cmp.Or(config.StallTimeout, DefaultStallTimeout)
	config.ShutdownTimeout = cmp.Or(config.ShutdownTimeout, DefaultShutdownTimeout)
	s := &Server{config: config}
	if config.CertFile != "" {
		cert, err := loadCertificate(config.CertFile, config.KeyFile, config.Log)
		if err != nil {
			return nil, err
		}
		s.tls = &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: cert.get}
	}
	var err error
	if s.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", config.Addr); err != nil {
		return nil, err
	}
	return s, nil
}

// URL returns where a browser on this machine finds the server.
func (s *Server) URL() string {
	scheme := "http"
	if s.tls != nil {
		scheme = "https"
	}
	addr := s.listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		return scheme + "://localhost:" + strconv.Itoa(addr.Port)
	}
	return scheme + "://" + addr.String()
}

// Close releases the address of a Server that will not Serve.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers requests until ctx ends. It then refuses new connections, waits
// up to the ShutdownTimeout for responses in flight, and cuts off the rest.
func (s *Server) Serve(ctx context.Context, handler http.Handler) error {
	requests, cutOff := context.WithCancel(context.WithoutCancel(ctx))
	defer cutOff()

	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(s.tls == nil)
	srv := &http.Server{
		Handler:           s.count(limitStalls(handler, s.config.StallTimeout)),
		Protocols:         &protocols,
		TLSConfig:         s.tls,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		HTTP2:             &http.HTTP2Config{WriteByteTimeout: s.config.StallTimeout},
		ErrorLog:          slog.NewLogLogger(s.config.Log.Handler(), slog.LevelWarn),
		BaseContext:       func(net.Listener) context.Context { return requests },
	}
	TrackConnections(srv)
	stopped := make(chan error, 1)
	go func() {
		if s.tls != nil {
			stopped <- srv.ServeTLS(s.listener, "", "")
		} else {
			stopped <- srv.Serve(s.listener)
		}
	}()

	select {
	case err := <-stopped:
		_ = srv.Close() // err is the one to report
		return fmt.Errorf("serving %s: %w", s.URL(), err)
	case <-ctx.Done():
	}
	s.config.Log.Info("stopping", "responses", s.active.Load())
	s.drain(requests, srv)
	_ = srv.Close() // fails only on the listener, which is closed already
	if err := <-stopped; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (s *Server) count(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.active.Add(1)
		defer s.active.Add(-1)
		next.ServeHTTP(w, r)
	})
}

func (s *Server) drain(ctx context.Context, srv *http.Server) {
	ctx, cancel := context.WithTimeout(ctx, s.config.ShutdownTimeout)
	defer cancel()
	_ = srv.Shutdown(ctx) // a timeout is reported below

	// Shutdown does not wait for upgraded connections, such as WebSockets.
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	for s.active.Load() > 0 {
		select {
		case <-poll.C:
		case <-ctx.Done():
			s.config.Log.Warn("cutting off unfinished responses", "count", s.active.Load(), "waited", s.config.ShutdownTimeout)
			return
		}
	}
}
