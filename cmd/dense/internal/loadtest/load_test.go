package loadtest

import (
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

// TestProxyUnderLoad is the benchmarks in small, with nothing timed.
func TestProxyUnderLoad(t *testing.T) {
	content := sites{nil}
	for n := range 6 {
		content[0] = append(content[0], sitegen.EndlessPage(n, 10<<10))
	}
	program, upstream := build(t), content.serve(t)

	t.Run("overloaded", func(t *testing.T) {
		got := load{visitors: 100, pages: 6, present: 100}.run(t, content, startProxy(t, program, upstream, "--memory", "8MiB").url)
		if got.resumed == 0 || got.resumed >= 100*5 {
			t.Errorf("%d of %d requests resumed: want some, but not all that could", got.resumed, got.requests)
		}
	})
	t.Run("two in rotation", func(t *testing.T) {
		l := load{visitors: 10, pages: 6, present: 10}
		flags := []string{"--redis", redistest.Start(t).URL, "--redis-timeout", "30s"}
		one := l.run(t, content, startProxy(t, program, upstream).url)
		two := l.run(t, content, startProxy(t, program, upstream, flags...).url, startProxy(t, program, upstream, flags...).url)
		if two.wireBytes != one.wireBytes || two.resumed != 10*5 {
			t.Errorf("two proxies: %+v; one: %+v", two, one)
		}
	})
}

// setup is one way of running the proxy.
type setup struct {
	name    string
	flags   string
	servers int // if not 0, so many proxies share a Redis
}

// compare puts each setup under the same load, and reports it beside the first.
func compare(b *testing.B, l load, setups ...setup) {
	var content sites
	for _, site := range corpus.Sites(b) {
		content = append(content, site.Pages)
	}
	program, upstream := build(b), content.serve(b)
	var first outcome
	for i, s := range setups {
		b.Run(s.name, func(b *testing.B) {
			for b.Loop() {
				got := s.measure(b, l, content, program, upstream)
				if i == 0 {
					first = got
				} else if first.requests > 0 {
					b.ReportMetric(got.perSecond/first.perSecond, "req/s÷"+setups[0].name)
					b.ReportMetric(float64(got.wireBytes)/float64(first.wireBytes), "bytes÷"+setups[0].name)
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

func (s setup) measure(b *testing.B, l load, content sites, program, upstream string) outcome {
	flags := strings.Fields(s.flags)
	var redis *redistest.Server
	if s.servers > 0 {
		redis = redistest.Start(b)
		defer redis.Kill()
		flags = append(flags, "--redis", redis.URL, "--redis-key", strings.Repeat("5a", 32))
	}
	var proxies []*proxy
	var urls []string
	for range max(s.servers, 1) {
		p := startProxy(b, program, upstream, flags...)
		defer p.stop()
		proxies, urls = append(proxies, p), append(urls, p.url)
	}
	p := proxies[0]
	b.ReportMetric(p.metric(b, "go_goroutines"), "goroutines-before")
	got := l.run(b, content, urls...)
	requests := float64(got.requests)
	var cpu float64
	for _, p := range proxies {
		cpu += p.metric(b, "process_cpu_seconds_total")
	}
	b.ReportMetric(got.perSecond, "req/s")
	b.ReportMetric(got.p50.Seconds()*1000, "p50-ms")
	b.ReportMetric(got.p99.Seconds()*1000, "p99-ms")
	b.ReportMetric(cpu*1000/requests, "cpu-ms/req")
	b.ReportMetric(float64(got.wireBytes)/requests, "bytes/req")
	b.ReportMetric(100*float64(got.resumed)/requests, "%resumed")
	b.ReportMetric(p.memory(b, "VmHWM"), "peak-MiB")
	b.ReportMetric(p.memory(b, "VmRSS"), "after-MiB")
	b.ReportMetric(p.settledGoroutines(b), "goroutines-after")
	if redis != nil {
		in, out := redis.Traffic()
		b.ReportMetric(float64(in)/requests, "to-redis/req")
		b.ReportMetric(float64(out)/requests, "from-redis/req")
	}
	return got
}

// BenchmarkProxy sets dense beside brotli 5, at a load that the default budget holds.
func BenchmarkProxy(b *testing.B) {
	compare(b, load{visitors: 132, pages: 30, present: 44},
		setup{name: "br5", flags: "--codings br"},
		setup{name: "dense"})
}

// BenchmarkRedis sets proxies that share sessions beside one that does not.
func BenchmarkRedis(b *testing.B) {
	compare(b, load{visitors: 44, pages: 30, present: 44},
		setup{name: "alone"},
		setup{name: "sticky", servers: 1},
		setup{name: "rotating", servers: 2})
}

// BenchmarkOverload brings ten times the visitors that a budget holds, all at once.
func BenchmarkOverload(b *testing.B) {
	ample := setup{name: "ample", flags: "--memory 16GiB"}
	// 64 MiB holds some 20 of these visitors awake, and 16 MiB some 27 asleep.
	b.Run("275", func(b *testing.B) {
		compare(b, load{visitors: 275, pages: 30, present: 275}, ample,
			setup{name: "64MiB", flags: "--memory 64MiB"},
			setup{name: "16MiB", flags: "--memory 16MiB"})
	})
	// These take turns slowly enough to be put to sleep between pages.
	b.Run("1430", func(b *testing.B) {
		compare(b, load{visitors: 1430, pages: 8, present: 1430}, ample,
			setup{name: "256MiB", flags: "--memory 256MiB"})
	})
}
