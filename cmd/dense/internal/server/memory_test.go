package server

import (
	"math"
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func TestFitMemoryGivesWayToLiveMemory(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	const budget = 8 << 20
	stop := FitMemory(budget, func(int64) int64 { return 0 })
	defer stop()
	if limit := debug.SetMemoryLimit(-1); limit <= budget || limit > budget*115/100+48<<20 {
		t.Errorf("limit %d for a budget of %d", limit, budget)
	}
	held := make([]byte, 16*budget)
	runtime.GC()
	for deadline := time.Now().Add(patience); debug.SetMemoryLimit(-1) < int64(len(held)); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the limit stayed below the live heap")
		}
	}
	runtime.KeepAlive(held)
}

func TestTheLimitLeavesRoomForWhatIsOutsideTheHeap(t *testing.T) {
	const budget, outside = 256 << 20, 200 << 20
	if total := memoryLimit(budget, outside, 20<<20) + outside; total < budget || total > budget*115/100+48<<20 {
		t.Errorf("%d bytes in all for a budget of %d", total, budget)
	}
}

func TestFitMemoryRespectsTheOperatorsLimit(t *testing.T) {
	const own = 1 << 40
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(own))
	defer FitMemory(8<<20, func(int64) int64 { return 0 })()
	if limit := debug.SetMemoryLimit(-1); limit != own {
		t.Errorf("the limit became %d", limit)
	}
}
