package server

import (
	"math"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// otherMemory allows for what any server needs beside its budget.
	otherMemory = 16 << 20
	// runtimeMemory allows for what the runtime counts beside heap and stacks.
	runtimeMemory = 8 << 20
)

// FitMemory keeps the process near its budget until stop is called. makeRoom is told
// what is live, and returns how much of the budget is then in use outside Go's heap.
// Left alone, Go lets garbage grow as large as the live heap, and keeps the pages
// for a while after. It does nothing if a limit is set already, as by GOMEMLIMIT.
func FitMemory(budget int64, makeRoom func(live int64) (outside int64)) (stop func()) {
	if debug.SetMemoryLimit(-1) != math.MaxInt64 {
		return func() {}
	}
	debug.SetMemoryLimit(memoryLimit(budget, 0, 0))
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		defer debug.SetMemoryLimit(math.MaxInt64)
		tick := time.NewTicker(100 * time.Millisecond)
		defer tick.Stop()
		for {
			select {
			case <-tick.C:
				live := liveMemory()
				debug.SetMemoryLimit(memoryLimit(budget, makeRoom(live), live))
			case <-stopping:
				return
			}
		}
	}()
	return func() { close(stopping); <-stopped }
}

// memoryLimit gives way to live memory, which many open connections can take
// far past the budget. Under a fixed limit the collector would then never rest.
func memoryLimit(budget, outside, live int64) int64 {
	budget = min(budget, math.MaxInt64/2)
	return max(budget+budget/32-outside+otherMemory, live+live/3+runtimeMemory)
}

func liveMemory() int64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
}
