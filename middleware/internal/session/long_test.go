package session_test

import (
	"bytes"
	"io"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

var sessionBound = int64(session.Roles*encoding.MaxStateSize + 2*session.MaxTreeBytes)

func TestTenThousandPages(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes 80 MB")
	}
	const pages, last, before = 10000, 30, 30
	store := newStore(t, session.Config{})
	req := session.Request{Learn: true}
	var wire bytes.Buffer
	var peak int64
	for i := range pages {
		if i <= pages-last {
			wire.Reset()
		}
		if resumed, err := sessiontest.Skim(t, store, &req, &wire, page(i)); resumed != (i > 0) {
			t.Fatalf("page %d: not resumed: %v", i, err)
		}
		peak = max(peak, store.Stats().ActiveBytes)
	}
	if stats := store.Stats(); peak > sessionBound || stats.Rebuilds != 1 {
		t.Errorf("the session reached %d bytes: %+v", peak, stats)
	}
	var recent [][]byte
	for i := pages - last - before; i < pages; i++ {
		recent = append(recent, page(i))
	}
	young := len(bytes.Join(alone(t, sessioncode.Default, recent)[before:], nil))
	ratio := float64(wire.Len()) / float64(young)
	if ratio > 1.1 {
		t.Errorf("the last pages take %.3f times what they do in a young session", ratio)
	}
	store.Sleep()
	t.Logf("peak %d KiB, asleep %d KiB, last pages %.3f times a young session's", peak>>10, store.Stats().IdleBytes>>10, ratio)
}

// A long session cuts its log again and again. Neither sleep nor a late request may notice.
func TestCuttingTheLog(t *testing.T) { synctest.Test(t, testCuttingTheLog) }

func testCuttingTheLog(t *testing.T) {
	pages := make([][]byte, 100)
	for i := range pages {
		pages[i] = append(page(i), sitegen.Noise(i, 48<<10)...)
	}
	want := alone(t, sessioncode.Default, pages)
	store := newStore(t, session.Config{})
	var v visitor
	var past []visitor
	for i, page := range pages {
		if !bytes.Equal(v.Get(t, store, page).Wire, want[i]) {
			t.Fatalf("page %d differs from the bare encoder's", i)
		}
		if past = append(past, v); i > session.Grace && i%3 == 0 {
			late := past[i-session.Grace/2]
			late.Resume(t, store, []byte("late"))
		}
		if i%13 == 0 {
			store.Sleep()
		}
		store.Audit(t)
		time.Sleep(time.Second)
	}
	if past[0].Get(t, store, page(0)).Resumed {
		t.Error("the log was never cut")
	}
}

func TestMessageTooLargeToLog(t *testing.T) {
	huge := sitegen.Noise(0, 2<<20)
	for _, sleepy := range []bool{false, true} {
		store := newStore(t, session.Config{})
		v := established(t, store, "")
		prefetch := *v
		prefetch.Resume(t, store, page(9))
		v.Resume(t, store, huge)
		if sleepy {
			store.Sleep()
		}
		for i := range 3 {
			tab := *v
			v.Resume(t, store, page(i))
			tab.Resume(t, store, page(i+1))
			store.Sleep()
		}
	}

	store := newStore(t, session.Config{})
	new(visitor).Get(t, store, huge)
	if got := store.Stats().NewBytes; got != 0 {
		t.Errorf("a huge first response left %d bytes behind", got)
	}
}

func TestSizesOverTheCorpus(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes and decodes the corpus")
	}
	sites := corpus.Sites(t)
	var active, atEnd, idle int64
	for _, site := range sites {
		store := newStore(t, session.Config{})
		req := session.Request{Learn: true}
		var sum int64
		for i, page := range site.Pages {
			if resumed, err := sessiontest.Skim(t, store, &req, io.Discard, page); resumed != (i > 0) {
				t.Fatalf("%s, page %d: not resumed: %v", site.Name, i, err)
			}
			sum += store.Stats().ActiveBytes
		}
		awake := store.Stats().ActiveBytes
		var want, got bytes.Buffer
		for _, wire := range []*bytes.Buffer{&want, &got} {
			again := req
			again.Learn = false
			if resumed, err := sessiontest.Skim(t, store, &again, wire, site.Pages[0]); !resumed {
				t.Fatalf("%s: not resumed: %v", site.Name, err)
			}
			store.Sleep()
		}
		if !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Errorf("%s: waking changed the bytes", site.Name)
		}
		asleep := store.Stats().IdleBytes
		t.Logf("%-12s active %5d KiB, idle %4d KiB", site.Name, awake>>10, asleep>>10)
		active, atEnd, idle = active+sum/int64(len(site.Pages)-1), atEnd+awake, idle+asleep
	}
	n := int64(len(sites))
	t.Logf("mean: active %d KiB during a visit and %d KiB at its end, idle %d KiB", active/n>>10, atEnd/n>>10, idle/n>>10)
	if atEnd/n > 3<<20 || idle/n > 1536<<10 {
		t.Error("want at most 3072 KiB active and 1536 KiB idle")
	}
}

// The budget is only as good as the books, so they are checked against the heap.
func TestBooksMatchTheHeap(t *testing.T) {
	if testing.Short() {
		t.Skip("measures the heap")
	}
	heap := func() int64 {
		runtime.GC()
		runtime.GC() // the second empties the pools
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, c := range []struct {
		name                  string
		visitors, pages, size int
		sleep                 bool
	}{
		{"new", 3000, 1, 100, false},
		{"active", 20, 3, 20 << 10, false},
		{"idle", 50, 100, 100, true},
	} {
		store := newStore(t, session.Config{})
		body := sitegen.EndlessPage(0, c.size)
		established(t, store, "") // sets up the initial state
		store.Sleep()
		working := func() int64 { return store.Stats().Bytes - store.Stats().CacheBytes }
		heapBefore, before := heap(), working()
		for i := range c.visitors {
			req := session.Request{Addr: addr(i), Learn: true}
			for range c.pages {
				if _, err := sessiontest.Skim(t, store, &req, io.Discard, body); err != nil {
					t.Fatal(err)
				}
			}
		}
		if c.sleep {
			store.Sleep()
		}
		booked := working() - before // first, since the sweep may drop spares meanwhile
		held := heap() - heapBefore
		t.Logf("%s: the heap grew by %d, the books by %d", c.name, held, booked)
		if held > max(booked, 0)*11/10+512<<10 {
			t.Fail()
		}
	}
}
