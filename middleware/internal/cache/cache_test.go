package cache

import (
	"bytes"
	"io"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"
)

// Whatever is done in whatever order, a value is the last that was put, or absent.
func TestAnyOrderOfEvents(t *testing.T) {
	sizes := rapid.SampledFrom([]int{0, 1, pageSize - 1, pageSize, pageSize + 1, chunkSize, chunkSize + 1, 400 << 10, 700 << 10})
	text := valueFor(0, 1<<20)
	rapid.Check(t, func(rt *rapid.T) {
		config := Config{Memory: MinMemory}
		if rapid.Bool().Draw(rt, "disk") {
			config.Dir, config.DiskSize = t.TempDir(), rapid.Int64Range(1, 4<<20).Draw(rt, "size")
		}
		tb := failer{t, rt}
		c := open(tb, config)
		want, groups, reserved := map[Key][]byte{}, map[Key]Group{}, int64(0)
		key := func(rt *rapid.T) Key { return keyFor(rapid.IntRange(0, 15).Draw(rt, "key")) }
		group := func(rt *rapid.T) Group { return Group{rapid.ByteMax(2).Draw(rt, "group")} }
		put := func(rt *rapid.T) {
			k, value := key(rt), text[rapid.IntRange(0, 1000).Draw(rt, "from"):][:sizes.Draw(rt, "size")]
			e := Entry{Group: group(rt), Kind: Kind(rapid.ByteMax(byte(kinds-1)).Draw(rt, "kind")), Source: Source(group(rt)[0])}
			if delete(want, k); c.Put(k, value, e) {
				want[k], groups[k] = value, e.Group
			}
		}
		rt.Repeat(map[string]func(*rapid.T){
			"put":       put,
			"put three": func(rt *rapid.T) { put(rt); put(rt); put(rt) },
			"get": func(rt *rapid.T) {
				k := key(rt)
				value, present := want[k]
				if got, ok := c.Get(k, []byte("x")); ok && (!present || !bytes.Equal(got[1:], value)) || got[0] != 'x' {
					rt.Fatalf("got %d bytes, want %d (present: %v)", len(got)-1, len(value), present)
				}
			},
			"delete": func(rt *rapid.T) { k := key(rt); c.Delete(k); delete(want, k) },
			"delete a group": func(rt *rapid.T) {
				g := group(rt)
				c.DeleteGroup(g)
				for k := range want {
					if g != (Group{}) && groups[k] == g {
						delete(want, k)
					}
				}
			},
			"reserve": func(rt *rapid.T) {
				c.Release(reserved)
				if reserved = rapid.Int64Range(0, MinMemory).Draw(rt, "bytes"); !c.Reserve(reserved) {
					reserved = 0
				}
			},
			"audit": func(*rapid.T) { c.audit(tb) },
		})
	})
}

// failer sends failures to rapid, so that it can shrink them.
type failer struct {
	testing.TB
	rt *rapid.T
}

func (f failer) Errorf(format string, args ...any) { f.rt.Fatalf(format, args...) }
func (f failer) Cleanup(cleanup func())            { f.rt.Cleanup(cleanup) }

func TestManyAtOnce(t *testing.T) {
	const values, size = 40, 150 << 10
	c := open(t, Config{Memory: MinMemory, Dir: t.TempDir(), DiskSize: 4 << 20})
	var all sync.WaitGroup
	for worker := range 8 {
		all.Go(func() {
			for i := range 60 {
				n := (i*7 + worker*3) % values
				want := valueFor(n, size)
				if got, ok := c.Get(keyFor(n), nil); ok && !bytes.Equal(got, want) {
					t.Errorf("value %d has wrong bytes", n)
				} else if !ok {
					c.Put(keyFor(n), want, Entry{Group: Group{byte(n % 5)}, Public: n%3 == 0})
				} else if i%10 == 0 {
					c.DeleteGroup(Group{byte(n % 5)})
				}
			}
		})
	}
	all.Wait()
}

func TestAReaderOutlastsItsValue(t *testing.T) {
	c, want := open(t, Config{Memory: MinMemory}), valueFor(-1, 3<<19)
	c.Put(keyFor(-1), want, Entry{})
	r, size, _ := c.Open(keyFor(-1))
	c.Delete(keyFor(-1))
	c.fill(t, 50, 200<<10, Entry{})
	if c.Reserve(c.MostWorking() - 10<<10) {
		t.Error("the reader's pages were reserved")
	}
	c.close()
	if got, err := io.ReadAll(r); err != nil || size != 3<<19 || !bytes.Equal(got, want) {
		t.Errorf("read %d of %d bytes, error %v", len(got), size, err)
	}
	check(t, r.Close())
	if _, err := r.Read(want); err == nil || r.Close() != nil || c.arena.slabs != nil {
		t.Errorf("after Close: error %v, %d slabs", err, len(c.arena.slabs))
	}
}

func TestEachKindKeepsItsShare(t *testing.T) {
	const memory, size = 12 << 20, 64 << 10
	for flood := range kinds {
		c := open(t, Config{Memory: memory})
		for n := range 1000 {
			kind := flood
			if n < 500 {
				kind = Kind(n % int(kinds))
			}
			c.Put(keyFor(n), make([]byte, size), Entry{Kind: kind, Source: Source(n)})
		}
		for kind, held := range c.Stats().Kinds {
			if share := memory / 12 * weights[kind]; held.Memory < share*7/8 {
				t.Errorf("after a flood of kind %d, kind %d holds %d of its %d", flood, kind, held.Memory, share)
			}
		}
	}
}

func TestAHogPushesOutItsOwn(t *testing.T) {
	const size = 64 << 10
	c := open(t, Config{Memory: MinMemory})
	for n := range 300 {
		address := "[2001:db8::" + strconv.Itoa(n) + "]:80" // all in one /64
		if n < 20 {
			address = "10.0.0." + strconv.Itoa(n)
		}
		c.Put(keyFor(n), valueFor(n, size), Entry{Source: SourceOf(address)})
	}
	if c.Displaces(Dictionary, size, SourceOf("2001:db8::1")) > time.Minute || c.Displaces(Dictionary, size, SourceOf("10.0.0.1:5")) != math.MaxInt64 {
		t.Error("only the hog should be told that there is no room")
	}
	if got := c.found(t, 20, size); got != 20 {
		t.Errorf("%d of the others' 20 values are left", got)
	}
}

func TestValuesExpireUnlessUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open(t, Config{})
		c.fill(t, 3, 100, Entry{TTL: time.Minute})
		for range 3 {
			time.Sleep(45 * time.Second)
			c.Has(keyFor(0))
		}
		if got := c.Stats().Kinds[Dictionary]; got.Count != 1 || got.Expired != 2 || c.found(t, 1, 100) != 1 {
			t.Errorf("%+v", got)
		}
	})
}

func TestWorkingMemoryLeavesHeadroomAndAQuarter(t *testing.T) {
	const memory, step = 64 << 20, 1 << 20
	c, reserved := open(t, Config{Memory: memory}), int64(0)
	for n := range 70 {
		c.Put(keyFor(n), make([]byte, step), Entry{})
	}
	for c.Reserve(step) {
		reserved += step
	}
	if values := c.Stats().Values; values < memory/4-step || values+2*reserved > memory+freeHeadroom {
		t.Errorf("%d bytes are reserved, and values have %d", reserved, values)
	}
	c.Reclaim = func() bool { c.Release(step); return true }
	if !c.Reserve(3*step) || c.Reserve(memory) {
		t.Error("reclaiming should make room for what can fit, and only that")
	}
}

func TestValuesGiveWayToWhatIsLiveButKeepAnEighth(t *testing.T) {
	const memory, step = 64 << 20, 1 << 20
	c := open(t, Config{Memory: memory})
	c.fill(t, 70, step, Entry{})
	for _, live := range []int64{fixedHeap, fixedHeap + memory/4, 4 * memory} {
		c.Govern(live)
		want := max(memory-(live-fixedHeap)*3/2, memory/8)
		if values := c.Stats().Values; values > want || values < want-2*step {
			t.Errorf("with %d bytes live, values have %d, want about %d", live, values, want)
		}
	}
	if !c.Reserve(c.MostWorking() - step) {
		t.Error("responses lost their working memory")
	}
}

func TestPagesGoBackToTheSystem(t *testing.T) {
	if runtime.GOOS != "linux" || testing.Short() {
		t.Skip("reads Linux's /proc, and the race detector has memory of its own")
	}
	resident := func() int64 {
		pages, err := strconv.ParseInt(strings.Fields(string(readFile(t, "/proc/self/statm")))[1], 10, 64)
		check(t, err)
		return pages * int64(os.Getpagesize())
	}
	const memory = 128 << 20
	c, value := open(t, Config{Memory: memory}), valueFor(0, 1<<20)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for n := range 300 {
		c.Put(keyFor(n), value, Entry{})
	}
	runtime.ReadMemStats(&after)
	full := resident()
	if !c.Reserve(c.MostWorking() - 1<<20) {
		t.Fatal("no room")
	}
	if heap, freed := after.TotalAlloc-before.TotalAlloc, full-resident(); heap > memory/8 || freed < memory/2 {
		t.Errorf("filling allocated %d bytes on the heap, and reserving gave back %d", heap, freed)
	}
}
