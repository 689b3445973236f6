package simulation

import (
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

var (
	requests = flag.Int("requests", 0, "how many requests to simulate, at least (default 12,000, or 3,000 with -short)")
	pageSize = flag.Int("pagesize", 600, "the most bytes in an ordinary page; small pages make for many requests")
	seed     = flag.Uint64("seed", 1, "decides the pages, their timing and the faults")
)

const (
	// Times are whole ticks, so that goroutines often wake together.
	tick = 10 * time.Millisecond

	visitors     = 40
	longestStorm = 250 // requests by each visitor
	thinkTicks   = 20  // a visitor's mean pause
	floodSize    = 500 // strangers, who make one request each

	recoveryRequests = 4
	recoveryPause    = 6 * time.Second
	// A server that is full keeps the sessions it has until they have been idle a while.
	fullPause = 3 * time.Minute
)

// What is counted besides faults and upheavals.
const (
	requested = "requests"
	resumed   = "arrived as dense, in a session"
	afresh    = "arrived as dense, from the initial state"
	ordinary  = "arrived in another coding"
	failed    = "failed with an error"
	recovered = "recoveries checked"
	evicted   = "sessions evicted"
	expired   = "sessions expired"
	declined  = "responses over budget"
	rebuilt   = "states rebuilt"
	spilled   = "times that a server had files on disk"
	diskFault = "disk errors"
)

type world struct {
	t          *testing.T
	seed       uint64
	store      *sharedStore
	disk       disk
	servers    []*server
	stragglers sync.WaitGroup
	strangers  int

	mu     sync.Mutex
	counts map[string]int
}

func TestSimulation(t *testing.T) {
	goal := *requests
	if goal == 0 {
		if goal = 12_000; testing.Short() {
			goal = 3000
		}
	}
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler)) // it would hear of every fault of the disk
	dir := disk(filepath.Join(t.TempDir(), "cache"))
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, seed: *seed, store: new(sharedStore), counts: map[string]int{}}
		w.store.flush()
		w.disk = dir
		w.servers = newServers(w.store, dir)
		crowd := make([]*visitor, visitors)
		for i := range crowd {
			code := ""
			if published := sessioncode.Names(); i%len(w.servers) == 0 && i/len(w.servers) < len(published) {
				code = published[i/len(w.servers)]
			}
			crowd[i] = w.newVisitor(i, code)
		}
		random := rand.New(rand.NewPCG(w.seed, 1<<63))
		for round := 0; w.counts[requested] < goal && !t.Failed(); round++ {
			w.storm(crowd, random, min(goal/visitors/4+1, longestStorm))
			w.calm(crowd)
			if round%4 == 2 {
				t.Logf("%d requests so far", w.counts[requested])
				time.Sleep(2 * sessionTTL)
			}
		}
		for _, s := range w.servers {
			s.restart()
		}
		w.audit()
		w.report()
	})
}

// storm has everybody make that many requests at once, while each upheaval strikes once.
func (w *world) storm(crowd []*visitor, random *rand.Rand, length int) {
	var group sync.WaitGroup
	for _, v := range crowd {
		group.Go(func() { v.browse(length) })
	}
	victim, noise := w.servers[random.IntN(len(w.servers))], random.Uint64()
	for _, upheaval := range []struct {
		name   string
		strike func()
	}{
		{"server restarted", victim.restart},
		{"flood of strangers", w.flood},
		{"shared store flushed", w.store.flush},
		{"shared store damaged", func() { w.store.damage(noise) }},
		{"disk damaged", func() { w.disk.damage(noise) }},
		{"disk failed", w.disk.fail},
		{"shared store down", func() {
			w.store.setDown(true)
			time.Sleep(time.Second)
			w.store.setDown(false)
		}},
	} {
		when := time.Duration(random.IntN(length*thinkTicks)) * tick
		group.Go(func() {
			time.Sleep(when)
			upheaval.strike()
			w.count(upheaval.name)
		})
	}
	group.Go(func() {
		for range length {
			time.Sleep(thinkTicks * tick)
			w.checkBudgets()
		}
	})
	group.Wait()
	w.stragglers.Wait()
	w.audit()
}

// flood sends the servers that are short of memory visitors who never return.
func (w *world) flood() {
	for _, s := range w.servers[1:] {
		for range floodSize {
			w.strangers++
			stranger := httptest.NewRequest(http.MethodGet, page{user: visitors + w.strangers, size: 100}.path(), nil)
			stranger.RemoteAddr = fmt.Sprintf("10.255.%d.%d:1", w.strangers>>8&255, w.strangers&255)
			stranger.Header.Set("Accept-Encoding", "dense")
			stranger.Header.Set(negotiate.SessionField, negotiate.Offer{}.String())
			s.serve(httptest.NewRecorder(), stranger)
		}
	}
}

// calm checks each visitor in turn, since a server may rightly decline a crowd.
func (w *world) calm(crowd []*visitor) {
	for _, v := range crowd {
		time.Sleep(recoveryPause)
		v.recover()
	}
	w.audit()
}

func (w *world) checkBudgets() {
	for i, s := range w.servers {
		stats := s.middleware().Stats()
		if stats.Bytes > stats.Budget || s.options.CacheSize > 0 && stats.DiskBytes > s.options.CacheSize {
			w.t.Errorf("server %d is over its budget: %+v", i, stats)
		}
		if stats.DiskBytes > 0 {
			w.count(spilled)
		}
	}
}

// audit looks at the servers while no request is under way.
func (w *world) audit() {
	w.checkBudgets()
	for i, s := range w.servers {
		for _, m := range append(s.retired, s.current) {
			stats := m.Stats()
			if stats.InFlight != 0 {
				w.t.Errorf("server %d is left with responses in flight: %+v", i, stats)
			}
			if m != s.current {
				w.counts[evicted] += int(stats.Evicted)
				w.counts[expired] += int(stats.Expired)
				w.counts[declined] += int(stats.Declined)
				w.counts[rebuilt] += int(stats.Rebuilds)
				w.counts[diskFault] += int(stats.DiskErrors)
			}
		}
		s.retired = nil
	}
}

func (w *world) count(names ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, name := range names {
		if name != string(none) {
			w.counts[name]++
		}
	}
}

// report prints the counts, and fails a run that did not meet what it claims to test.
func (w *world) report() {
	w.t.Logf("seed %d", w.seed)
	for _, name := range slices.Sorted(maps.Keys(w.counts)) {
		w.t.Logf("%9d %s", w.counts[name], name)
	}
	needed := []string{afresh, ordinary, failed, recovered, evicted, expired, declined, rebuilt, spilled, diskFault}
	for _, f := range faults {
		needed = append(needed, string(f.fault))
	}
	for _, name := range needed {
		if w.counts[name] == 0 {
			w.t.Errorf("the run never saw this: %s", name)
		}
	}
	if w.counts[resumed] < w.counts[requested]/3 {
		w.t.Errorf("only %d of %d requests used a session", w.counts[resumed], w.counts[requested])
	}
}
