package ordinary

import (
	"bytes"
	"io"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/internal/decompress"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/negotiate"
)

var (
	codings = []negotiate.Coding{negotiate.Brotli, negotiate.Zstd, negotiate.Gzip}
	text    = sitegen.EndlessPage(1, 140<<10)
)

func newEncoders(t *testing.T, budget int64) *Encoders {
	memory, err := cache.New(cache.Config{Memory: budget})
	if err != nil {
		t.Fatal(err)
	}
	return New(Levels{5, 3, 6}, memory)
}

func TestEveryFlushCanBeRead(t *testing.T) {
	e := newEncoders(t, cache.DefaultMemory)
	rapid.Check(t, func(t *rapid.T) {
		f := Format{Coding: rapid.SampledFrom(codings).Draw(t, "coding")}
		var place Place
		if rapid.Bool().Draw(t, "room") {
			place, _ = e.Reserve(f, false)
			defer place.Release()
		}
		var wire bytes.Buffer
		var want []byte
		read := func(limit int) []byte {
			r := decompress.NewReader(f.Coding, bytes.NewReader(wire.Bytes()))
			defer r.Close()
			got, err := io.ReadAll(io.LimitReader(r, int64(limit)))
			if err != nil && limit > len(want) {
				t.Fatal(err)
			}
			return got
		}
		w := e.Stream(&wire, f, place)
		for _, size := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 300, 1 << 16, 1<<16 + 1}), 0, 2).Draw(t, "sizes") {
			piece := text[len(want):][:size]
			want = append(want, piece...)
			w.Write(piece)
			if err := w.Flush(); err != nil || !bytes.Equal(read(len(want)), want) {
				t.Fatalf("the first %d bytes cannot be read after a flush (%v)", len(want), err)
			}
		}
		if err := w.Close(); err != nil || wire.Len() == 0 || !bytes.Equal(read(len(want)+1), want) {
			t.Fatalf("the %d bytes cannot be read (%v)", len(want), err)
		}
	})
}

func TestBestFitsItsLevelToTheBudget(t *testing.T) {
	for _, coding := range codings {
		var sizes []int
		for _, budget := range []int64{16 << 20, cache.DefaultMemory} {
			coded := newEncoders(t, budget).Best(Format{Coding: coding}, text[:30<<10])
			if plain, exact, err := decompress.Bytes(coding, coded, len(text)); err != nil || !exact || !bytes.Equal(plain, text[:30<<10]) {
				t.Fatalf("%s in %d bytes of memory: %v", coding, budget, err)
			}
			sizes = append(sizes, len(coded))
		}
		if sizes[1] >= sizes[0] && coding == negotiate.Brotli {
			t.Errorf("%s: sizes %v", coding, sizes)
		}
	}
}

func TestIdleEncodersAreFewAndOnTheBooks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newEncoders(t, cache.DefaultMemory)
		f := Format{Coding: negotiate.Brotli}
		var ends []func()
		for place, ok := e.Reserve(f, false); ok; place, ok = e.Reserve(f, false) {
			w := e.Stream(io.Discard, f, place)
			ends = append(ends, func() { w.Close(); place.Release() })
		}
		for _, end := range ends {
			end()
		}
		idle := func() []*stocked { // a timer empties the stock
			e.stock.mu.Lock()
			defer e.stock.mu.Unlock()
			return slices.Clone(e.stock.idle)
		}
		kept := len(idle())
		if held := e.memory.Stats().Working; kept < 2 || kept >= len(ends) || held != int64(kept)*idle()[0].size-e.stock.offBooks {
			t.Errorf("%d of %d encoders are kept, and charged %d bytes", kept, len(ends), held)
		}
		e.Compress(io.Discard, f, new(Buffer))
		if e.At(Levels{Brotli: 1}).stock.take(model{f.Coding, 1}) != nil || len(idle()) != kept {
			t.Error("an encoder should be reused at its own level, and only there")
		}
		time.Sleep(idleFor + time.Second)
		if held := e.memory.Stats().Working; held != 0 {
			t.Errorf("%d bytes are held after a quiet minute", held)
		}
	})
}

func TestBestLeavesNothingToTheNextEncoder(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // each processor has its own pools
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	e, f, before := newEncoders(t, cache.DefaultMemory), Format{Coding: negotiate.Brotli}, heap()
	var body Buffer
	body.Write(text)
	e.Best(f, text)
	e.Compress(io.Discard, f, &body)
	if held := heap() - before; held > e.stock.idle[0].size*5/4 {
		t.Errorf("an encoder that is charged %d bytes holds %d", e.stock.idle[0].size, held)
	}
}
