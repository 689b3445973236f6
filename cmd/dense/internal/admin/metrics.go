package admin

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/densehttp/dense/middleware"
)

// Metrics counts responses. No label takes its value from a request, so the
// number of series is bounded.
type Metrics struct {
	registry                                    *prometheus.Registry
	responses, plain, wire, encodeTime, aborted *prometheus.CounterVec
	duration                                    *prometheus.HistogramVec
}

// NewMetrics returns Metrics at zero, beside those of the process and the Go runtime.
func NewMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &Metrics{
		registry:   registry,
		responses:  counter("dense_responses_total", "Responses, by coding, the reason for it, and class of status.", "coding", "reason", "status"),
		plain:      counter("dense_plain_bytes_total", "Bytes of bodies before encoding.", "coding"),
		wire:       counter("dense_wire_bytes_total", "Bytes of bodies as sent.", "coding"),
		encodeTime: counter("dense_encode_seconds_total", "Time spent encoding.", "coding"),
		aborted:    counter("dense_aborted_responses_total", "Responses that were not sent in full.", "coding"),
		duration: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "dense_response_duration_seconds",
			Help:    "Time from a request to the end of its response.",
			Buckets: append([]float64{0.001, 0.0025}, prometheus.DefBuckets...),
		}, []string{"coding"}),
	}
}

// Observe counts one response.
func (m *Metrics) Observe(e middleware.Event) {
	coding := string(e.Coding)
	m.responses.WithLabelValues(coding, string(e.Reason), strconv.Itoa(e.Status/100)+"xx").Inc()
	m.plain.WithLabelValues(coding).Add(float64(e.PlainBytes))
	m.wire.WithLabelValues(coding).Add(float64(e.WireBytes))
	m.encodeTime.WithLabelValues(coding).Add(max(e.EncodeTime.Seconds(), 0))
	m.duration.WithLabelValues(coding).Observe(e.Duration.Seconds())
	if e.Aborted {
		m.aborted.WithLabelValues(coding).Inc()
	}
}
