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
	stop := FitMemory(budget)
	defer stop()
	if limit := debug.SetMemoryLimit(-1); limit <= budget || limit > budget*3/2+48<<20 {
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

func TestFitMemoryRespectsTheOperatorsLimit(t *testing.T) {
	const own = 1 << 40
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(own))
	defer FitMemory(8 << 20)()
	if limit := debug.SetMemoryLimit(-1); limit != own {
		t.Errorf("the limit became %d", limit)
	}
}
