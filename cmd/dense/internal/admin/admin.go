// Package admin shows operators what the middleware does: a dashboard,
// Prometheus metrics, a health check and an access log.
package admin

import (
	"context"
	"io"
	"log/slog"
	"net/http"

	"github.com/go-chi/chi/v5"
	chimiddleware "github.com/go-chi/chi/v5/middleware"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/densehttp/dense/internal/metrics"
	"github.com/densehttp/dense/middleware"
)

// NewRegistry returns the metrics of the process and of the Go runtime.
func NewRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// Handler serves the dashboard, /metrics, and /healthz, which fails once serving has ended.
func Handler(serving context.Context, registry prometheus.Gatherer, dashboard Dashboard) http.Handler {
	router := chi.NewRouter()
	router.Use(chimiddleware.GetHead)
	router.Method(http.MethodGet, "/", dashboard)
	router.Method(http.MethodGet, "/metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	router.Get("/healthz", func(w http.ResponseWriter, _ *http.Request) {
		if serving.Err() != nil {
			http.Error(w, "stopping", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	})
	router.NotFound(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "404: this address serves /, /metrics and /healthz", http.StatusNotFound)
	})
	return router
}

// LogAdvice writes one piece of advice.
func LogAdvice(log *slog.Logger, a middleware.Advice) {
	log.Warn("advice", "kind", a.Kind, "problem", a.Problem, "flag", a.Flag, "responses", a.Responses, "bytes", a.Bytes)
}

// LogResponse writes one line of the access log. It leaves out the query and
// all header fields, which may hold secrets.
func LogResponse(log *slog.Logger, client string, e middleware.Event) {
	log.LogAttrs(e.Request.Context(), slog.LevelInfo, "response",
		slog.String("client", client),
		slog.String("method", e.Request.Method),
		slog.String("path", e.Request.URL.Path),
		slog.Int("status", e.Status),
		slog.String("coding", string(e.Coding)),
		slog.String("reason", string(e.Reason)),
		slog.Int64("plain", e.PlainBytes),
		slog.Int64("wire", e.WireBytes),
		slog.Float64("ms", float64(e.Duration.Microseconds())/1000),
		slog.Bool("aborted", e.Aborted),
		slog.String("rung", metrics.Rung(e)),
	)
}
