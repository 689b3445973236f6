package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/densehttp/dense/middleware"
)

// Source is a *middleware.Middleware, or something that adds to its advice.
type Source interface {
	Stats() middleware.Stats
	Advice() []middleware.Advice
}

// Watch adds the Stats and the Advice of dense, read once for each scrape.
func (m *Metrics) Watch(dense Source) {
	m.registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		emit := func(kind prometheus.ValueType, name, help string, labels prometheus.Labels, value int64) {
			out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), kind, float64(value))
		}
		gauge := func(name, help string, value int64) { emit(prometheus.GaugeValue, name, help, nil, value) }
		counter := func(name, help string, value int64) { emit(prometheus.CounterValue, name, help, nil, value) }
		state := func(name string, count int, bytes int64) {
			labels := prometheus.Labels{"state": name}
			emit(prometheus.GaugeValue, "dense_sessions", "Sessions held.", labels, int64(count))
			emit(prometheus.GaugeValue, "dense_session_bytes", "Memory that sessions hold.", labels, bytes)
		}

		s := dense.Stats()
		state("new", s.New, s.NewBytes)
		state("active", s.Active, s.ActiveBytes)
		state("idle", s.Idle, s.IdleBytes)
		gauge("dense_memory_budget_bytes", "The budget for sessions, caches and responses in flight.", s.Budget)
		gauge("dense_memory_used_bytes", "What is held against the budget.", s.Bytes)
		gauge("dense_responses_in_flight", "Dense responses being encoded.", int64(s.InFlight))
		gauge("dense_cache_memory_bytes", "What the cache holds in memory.", s.OffHeapBytes)
		gauge("dense_cache_disk_bytes", "What the cache holds in files.", s.DiskBytes)
		gauge("dense_bodies_compressing", "Bodies that wait for compression in the background, or are in it.", int64(s.Compressing))
		counter("dense_cache_disk_errors_total", "Failed reads and writes of the cache's files.", s.DiskErrors)
		counter("dense_sessions_created_total", "Sessions begun.", s.Created)
		counter("dense_sessions_evicted_total", "Sessions dropped to make room.", s.Evicted)
		counter("dense_sessions_expired_total", "Sessions dropped for their age.", s.Expired)
		counter("dense_session_misses_total", "Offers of a state that was not found.", s.Misses)
		counter("dense_offers_declined_total", "Offers turned down for lack of memory or for a limit.", s.Declined)
		counter("dense_rebuilds_total", "States rebuilt from past responses.", s.Rebuilds)
		counter("dense_rebuilt_bytes_total", "Plain bytes decoded to rebuild states.", s.RebuiltBytes)
		counter("dense_redis_errors_total", "Failed calls to Redis, and damaged records.", s.StoreErrors)
		for _, advice := range dense.Advice() {
			labels := prometheus.Labels{"kind": advice.Kind}
			emit(prometheus.CounterValue, "dense_advice_responses_total", "Responses that gave cause for advice.", labels, advice.Responses)
			emit(prometheus.CounterValue, "dense_advice_bytes_total", "Bytes that following the advice would have saved, estimated.", labels, advice.Bytes)
		}
	}))
}
