// Package metrics reports what a Middleware does to Prometheus.
package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/densehttp/dense/middleware"
)

// Metrics counts responses. No label takes its value from a request, so the
// number of series is bounded.
type Metrics struct {
	registry                                    prometheus.Registerer
	responses, plain, wire, encodeTime, aborted *prometheus.CounterVec
	rungResponses                               *prometheus.CounterVec
	duration                                    *prometheus.HistogramVec
}

// New registers Metrics at zero. It panics if registry has them already.
func New(registry prometheus.Registerer) *Metrics {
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

		rungResponses: counter("dense_rung_responses_total", "Responses, by rung: 0, 1, 2 or none.", "rung"),

		duration: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "dense_response_duration_seconds",
			Help:    "Time from a request to the end of its response.",
			Buckets: append([]float64{0.001, 0.0025}, prometheus.DefBuckets...),
		}, []string{"coding"}),
	}
}

// Rung names a response's rung: "0", "1", "2" or "none".
func Rung(e middleware.Event) string {
	if e.Rung < 0 {
		return "none"
	}
	return strconv.Itoa(e.Rung)
}

// Observe counts one response.
func (m *Metrics) Observe(e middleware.Event) {
	coding := string(e.Coding)
	m.responses.WithLabelValues(coding, string(e.Reason), strconv.Itoa(e.Status/100)+"xx").Inc()
	m.plain.WithLabelValues(coding).Add(float64(e.PlainBytes))
	m.wire.WithLabelValues(coding).Add(float64(e.WireBytes))
	m.encodeTime.WithLabelValues(coding).Add(max(e.EncodeTime.Seconds(), 0))
	m.duration.WithLabelValues(coding).Observe(e.Duration.Seconds())
	m.rungResponses.WithLabelValues(Rung(e)).Inc()
	if e.Aborted {
		m.aborted.WithLabelValues(coding).Inc()
	}
}
