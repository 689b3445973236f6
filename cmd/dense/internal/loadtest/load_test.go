package loadtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/release"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

// TestProxyUnderLoad is the benchmarks in small, with nothing timed.
func TestProxyUnderLoad(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	content := sites{nil}
	for n := range 6 {
		content[0] = append(content[0], sitegen.EndlessPage(n, 10<<10))
	}
	program, upstream := build(t), content.serve(t)

	t.Run("overloaded", func(t *testing.T) {
		got := load{visitors: 100, pages: 6, present: 100}.run(t, content, startProxy(t, program, upstream, "--memory", "4MiB").url)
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
	disk    bool
	library bool   // the collector is left alone, as in a program that uses the middleware
	release string // to run in place of the checkout
}

var (
	// The first release compresses with andybalholm/brotli, and today's with the faster go-brrr.
	plainBrotli = setup{name: "br5", flags: "--codings br", release: "a553da8"}
	ownBrotli   = setup{name: "own-br5", flags: "--codings br"}
)

func corpusSites(b *testing.B) (content sites) {
	for _, site := range corpus.Sites(b) {
		content = append(content, site.Pages)
	}
	return content
}

// compare puts each setup under the same load, and reports it beside the first.
func compare(b *testing.B, l load, setups ...setup) {
	content := corpusSites(b)
	program, upstream := build(b), content.serve(b)
	var first outcome
	for i, s := range setups {
		b.Run(s.name, func(b *testing.B) {
			for b.Loop() {
				got := s.measure(b, l, content, program, upstream)
				if i == 0 {
					first = got
				} else if first.requests > 0 {
					b.ReportMetric(got.cpu/first.cpu, "cpu÷"+setups[0].name)
					b.ReportMetric(float64(got.wireBytes)/float64(first.wireBytes), "bytes÷"+setups[0].name)
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

func (s setup) measure(b *testing.B, l load, content sites, program, upstream string) outcome {
	flags := strings.Fields(s.flags)
	if s.release != "" {
		program = release.At(b, s.release).Command(b)
	}
	if s.library {
		b.Setenv("GOMEMLIMIT", "1TiB")
	}
	dir := b.TempDir()
	defer os.RemoveAll(dir) // before the next setup, not after all
	if s.disk {
		flags = append(flags, "--cache-dir", dir)
	}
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
	got := l.run(b, content, urls...)
	requests := float64(got.requests)
	for _, p := range proxies {
		got.cpu += p.metric(b, "process_cpu_seconds_total")
	}
	b.ReportMetric(got.perSecond, "req/s")
	b.ReportMetric(got.p50.Seconds()*1000, "p50-ms")
	b.ReportMetric(got.p99.Seconds()*1000, "p99-ms")
	b.ReportMetric(got.cpu*1000/requests, "cpu-ms/req")
	b.ReportMetric(float64(got.wireBytes)/requests, "bytes/req")
	b.ReportMetric(100*float64(got.resumed)/(requests-float64(l.visitors)), "%continued")
	b.ReportMetric(p.memory(b, "VmHWM"), "peak-MiB")
	if s.disk {
		var size int64
		files, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
		for _, file := range files {
			if info, err := os.Stat(file); err == nil {
				size += info.Size()
			}
		}
		b.ReportMetric(float64(size>>20), "disk-MiB")
	}
	b.ReportMetric(p.settledGoroutines(b), "goroutines-after")
	if redis != nil {
		in, out := redis.Traffic()
		b.ReportMetric(float64(in)/requests, "to-redis/req")
		b.ReportMetric(float64(out)/requests, "from-redis/req")
	}
	return got
}

// BenchmarkProxy sets dense beside brotli 5 where visitors come and go, a few at a time.
func BenchmarkProxy(b *testing.B) {
	compare(b, load{visitors: 132, pages: 30, present: 22}, plainBrotli, ownBrotli, setup{name: "dense"})
}

// BenchmarkRedis sets proxies that share sessions beside one that does not.
func BenchmarkRedis(b *testing.B) {
	compare(b, load{visitors: 44, pages: 30, present: 44},
		setup{name: "alone"},
		setup{name: "sticky", servers: 1},
		setup{name: "rotating", servers: 2})
}

// BenchmarkMemoryAlone brings as many long visits at once as a budget holds without a disk.
func BenchmarkMemoryAlone(b *testing.B) {
	for _, mebibytes := range []int{256, 1024} {
		visitors := mebibytes * 9 / 10
		b.Run(fmt.Sprintf("%d-in-%dMiB", visitors, mebibytes), func(b *testing.B) {
			flags := fmt.Sprintf("--memory %dMiB", mebibytes)
			compare(b, load{visitors: visitors, pages: 30, present: visitors},
				setup{name: "command", flags: flags}, setup{name: "library", flags: flags, library: true})
		})
	}
}

// BenchmarkCrowd brings thousands of visitors at once to the default budget.
func BenchmarkCrowd(b *testing.B) {
	for _, l := range []load{{2500, 8, 2500}, {10_000, 4, 10_000}, {25_000, 3, 25_000}} {
		b.Run(fmt.Sprintf("%dx%d", l.visitors, l.pages), func(b *testing.B) {
			compare(b, l, plainBrotli, ownBrotli, setup{name: "disk", flags: "--cache-size 16GiB", disk: true}, setup{name: "no-disk"})
		})
	}
}
