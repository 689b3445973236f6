package cache

import (
	"runtime/metrics"
	"time"
)

const (
	// Go's collector lets the heap grow to twice what is live. So much of that
	// headroom is outside the budget, which lets the smallest budgets do any work.
	freeHeadroom = 8 << 20
	// fixedHeap is about what a server has live whatever its budget, and is outside it too.
	fixedHeap = 12 << 20
	// The runtime is slow to hand a shrunken heap back to the system: it may not
	// collect for two minutes. So a peak counts for between one and two of these,
	// unless the whole heap is seen to be smaller.
	peakLasts = 3 * time.Minute
	lookEvery = 100 * time.Millisecond
)

// heap is the account of working memory.
type heap struct {
	live int64
	most int64 // that may be reserved
	// halves is the heap that a live byte takes, with the collector's headroom, in half bytes.
	halves   int64
	measured int64 // what Govern was last told
	// What has been live lately, up to most: since a moment, and in the period before.
	peak, peakBefore int64
	since, looked    time.Duration
}

// newHeap gives working memory, with its headroom, up to three quarters of a budget.
func newHeap(budget int64) heap {
	share := budget / 4 * 3
	return heap{most: min(share, share/2+freeHeadroom/2), halves: 4}
}

func (h *heap) add(n int64) {
	h.live += n
	h.peak = max(h.peak, min(h.live, h.most))
}

// age forgets peaks whose memory has gone back to the system.
func (h *heap) age(now time.Duration) {
	if now-h.since >= peakLasts {
		h.peakBefore, h.peak, h.since = h.peak, min(h.live, h.most), now
	}
	if now-h.looked < lookEvery {
		return
	}
	h.looked = now
	samples := [...]metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples[:])
	resident := int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
	room := resident * 2 / h.halves
	h.peak, h.peakBefore = min(h.peak, room), min(h.peakBefore, room)
}

// cost returns what the heap would take of the budget with more live bytes.
func (h *heap) cost(more int64) int64 {
	live := h.live + more
	return max(live, max(live, h.peak, h.peakBefore)*h.halves/2-freeHeadroom)
}

// capacity is what the heap leaves for pages. What is live but not on the books
// may take all but an eighth of the budget.
func (c *core) capacity() int64 {
	left := c.budget - c.heap.cost(0)
	return min(left, max(c.budget-(c.heap.measured-fixedHeap)*3/2, c.budget/8)) / pageCost
}

// Govern says that a soft limit holds the collector to the budget, and how many bytes
// the whole process has live. Values give way to those, such as the buffers of open
// connections. If they have no disk to go to, they get half of the collector's headroom.
func (c *core) Govern(live int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.heap.measured = live; c.folder == nil {
		c.heap.halves = 3
	}
	c.makeRoom(min(0, c.capacity()-c.pinned))
}

// MostWorking returns how much working memory can be reserved in all.
func (c *core) MostWorking() int64 { return c.heap.most }

// Reserve claims n live bytes on Go's heap, and reports whether there was room.
// The collector's headroom is allowed for.
func (c *Cache) Reserve(n int64) bool {
	for n <= c.MostWorking() {
		if c.TryReserve(n) {
			return true
		}
		if c.Reclaim == nil || !c.Reclaim() {
			break
		}
	}
	return false
}

// TryReserve is Reserve without Reclaim.
func (c *core) TryReserve(n int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.fits(n) {
		return false
	}
	c.charge(n)
	return true
}

func (c *core) fits(n int64) bool {
	return c.heap.live+n <= c.MostWorking() && c.pinned+c.heap.cost(n) <= c.budget
}

// Charge is Reserve for memory that is in use already, or for a negative n
// Release. It returns by how much working memory is then past its limit, if it is.
func (c *core) Charge(n int64) (excess int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.charge(n)
	return max(0, c.heap.live-c.heap.most)
}

// Release returns what Reserve claimed.
func (c *core) Release(n int64) { c.Charge(-n) }

func (c *core) charge(n int64) {
	if c.heap.add(n); n > 0 {
		c.makeRoom(min(0, c.capacity()-c.pinned)) // as much as can be made
	}
}
