package admin

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/densehttp/dense/middleware"
)

const (
	// The plot starts with steps of firstStep and doubles them as time passes,
	// until it spans about a day. From then on it slides.
	maxSteps  = 90
	firstStep = 2 * time.Second
	lastStep  = 1024 * time.Second

	maxPaths      = 1000 // that are tracked; the cheaper half makes room
	maxPathLength = 200
)

// A response counts under one class: its rung, or one of the last two.
const (
	unencoded = 3 + iota
	ownFiles  // the script and the decoder, which only dense makes anyone fetch
	classes
)

type tally struct{ Responses, Plain, Wire int64 }

func (t *tally) add(more tally) {
	t.Responses += more.Responses
	t.Plain += more.Plain
	t.Wire += more.Wire
}

type byClass [classes]tally

func (b *byClass) add(more byClass) {
	for class := range b {
		b[class].add(more[class])
	}
}

func (b *byClass) sum() (all tally) {
	for _, t := range b {
		all.add(t)
	}
	return all
}

// sample holds the responses of one rung that were also compressed as brotli 5.
type sample struct {
	tally
	brotli int64
}

// Traffic sums up responses for the dashboard, in bounded memory.
type Traffic struct {
	now func() time.Time

	mu sync.Mutex
	record
	paths map[string]tally
}

type record struct {
	began   time.Time
	total   byClass
	samples [unencoded]sample
	start   time.Time // of steps
	step    time.Duration
	steps   []byClass
}

// NewTraffic returns a Traffic that has seen nothing.
func NewTraffic() *Traffic { return newTraffic(time.Now) }

func newTraffic(now func() time.Time) *Traffic {
	began := now()
	return &Traffic{now: now, record: record{began: began, start: began, step: firstStep}, paths: map[string]tally{}}
}

// Observe counts one response.
func (t *Traffic) Observe(e middleware.Event) {
	one, class := tally{1, e.PlainBytes, e.WireBytes}, e.Rung
	if e.Reason == middleware.ReasonAsset {
		class = ownFiles
	} else if e.Rung < 0 {
		class = unencoded
	}
	path, _, _ := strings.Cut(e.Request.URL.Path, ";") // its parameters may hold a session's id
	path = path[:min(len(path), maxPathLength)]

	t.mu.Lock()
	defer t.mu.Unlock()
	t.total[class].add(one)
	t.advance()
	t.steps[len(t.steps)-1][class].add(one)
	if e.BrotliBytes > 0 && class < unencoded && !e.Aborted {
		t.samples[class].add(one)
		t.samples[class].brotli += e.BrotliBytes
	}
	sum, known := t.paths[path]
	if !known && len(t.paths) == maxPaths {
		for _, cheap := range t.costliest()[maxPaths/2:] {
			delete(t.paths, cheap)
		}
	}
	sum.add(one)
	t.paths[strings.Clone(path)] = sum // a part of the request would keep all of it alive
}

// advance makes the last step the present one.
func (t *Traffic) advance() {
	now := t.now()
	for now.Sub(t.start) >= maxSteps*t.step && t.step < lastStep {
		merged := make([]byClass, (len(t.steps)+1)/2, maxSteps)
		for i, step := range t.steps {
			merged[i/2].add(step)
		}
		t.steps, t.step = merged, 2*t.step
	}
	count := int(now.Sub(t.start)/t.step) + 1
	if past := count - maxSteps; past > 0 {
		t.steps = slices.Delete(t.steps, 0, min(past, len(t.steps)))
		t.start, count = t.start.Add(time.Duration(past)*t.step), maxSteps
	}
	for len(t.steps) < count {
		t.steps = append(t.steps, byClass{})
	}
}

func (t *Traffic) costliest() []string {
	return slices.SortedFunc(maps.Keys(t.paths), func(a, b string) int {
		return cmp.Or(cmp.Compare(t.paths[b].Wire, t.paths[a].Wire), cmp.Compare(a, b))
	})
}

type pathTally struct {
	Path string
	tally
}

// snapshot returns the present figures, and the n paths that have cost most.
func (t *Traffic) snapshot(n int) (record, []pathTally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.advance()
	r := t.record
	r.steps = slices.Clone(r.steps)
	var paths []pathTally
	for _, path := range t.costliest()[:min(n, len(t.paths))] {
		paths = append(paths, pathTally{strings.Map(printable, path), t.paths[path]})
	}
	return r, paths
}

func printable(c rune) rune {
	if unicode.IsPrint(c) {
		return c
	}
	return unicode.ReplacementChar
}

// asBrotli estimates what some responses would have cost as brotli 5. A rung
// without a sample counts as saving nothing.
func (r *record) asBrotli(traffic byClass) int64 {
	bytes := float64(traffic[unencoded].Wire)
	for rung, s := range r.samples {
		switch {
		case s.Wire == 0 || s.Plain == 0:
			bytes += float64(traffic[rung].Wire)
		case rung == 0: // much like brotli 5 on every body, however well that compresses
			bytes += float64(traffic[rung].Wire) * float64(s.brotli) / float64(s.Wire)
		default:
			bytes += float64(traffic[rung].Plain) * float64(s.brotli) / float64(s.Plain)
		}
	}
	return int64(bytes + 0.5)
}
