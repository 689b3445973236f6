package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

// Runner measures codecs.
type Runner struct {
	Codecs []Codec // Dense and Baseline among them
	Rounds int
	Proxy  replay.Start
	// Progress is called before each part of the work on a visit. It may not be nil.
	Progress func(visit int, part string)
}

// Run sends each visit through each codec and checks every page that comes out.
//
// Codecs take turns, round after round, and each page's time is the least of its
// rounds, so that a busy moment on the machine does not decide a comparison.
// While it runs, the process is held to one core: a codec pays for its own garbage.
func (r Runner) Run(ctx context.Context, visits []*Visit) (*Report, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	report := newReport(r.Rounds)
	for i, visit := range visits {
		result, err := r.visit(ctx, i, visit)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", visit.Name, err)
		}
		report.Visits = append(report.Visits, result)
	}
	report.summarize(r.Codecs)
	return report, nil
}

func (r Runner) visit(ctx context.Context, index int, visit *Visit) (VisitResult, error) {
	trials := make([]*trial, len(r.Codecs))
	for i, codec := range r.Codecs {
		trials[i] = newTrial(codec, visit.Pages)
	}
	var scratch buffers
	for round := range r.Rounds {
		for _, t := range trials {
			if round > 0 && t.Once {
				continue
			}
			r.Progress(index, fmt.Sprintf("round %d of %d, %s", round+1, r.Rounds, t.Name))
			if err := t.round(ctx, &scratch); err != nil {
				return VisitResult{}, err
			}
		}
	}
	result := VisitResult{Name: visit.Name, Skipped: visit.Skipped}
	for _, page := range visit.Pages {
		result.Pages = append(result.Pages, PageResult{page.Name, len(page.Body)})
		result.Plain += len(page.Body)
	}
	for _, t := range trials {
		result.Codecs = append(result.Codecs, t.result(result.Plain))
	}

	r.Progress(index, "a first visit through dense proxy")
	forecast, err := replay.Run(ctx, &visit.Site, r.Proxy)
	if err != nil {
		return VisitResult{}, err
	}
	result.FirstVisit = newFirstVisit(visit, forecast)
	for _, step := range forecast.Default {
		result.NewBrowser = append(result.NewBrowser, step.Page+step.Own)
	}
	if visit.hasPage() {
		result.RepaidAt = repaidAt(result.NewBrowser, result.codec(Baseline).PageBytes)
	}
	return result, nil
}

// repaidAt returns the page, counting from 1, from which ours has cost no more
// in all than theirs, or 0 if the visit ends first.
func repaidAt(ours, theirs []int) int {
	page, debt := 0, 0
	for i := range ours {
		if debt += ours[i] - theirs[i]; debt > 0 {
			page = 0
		} else if page == 0 {
			page = i + 1
		}
	}
	return page
}

// trial is one codec on one visit.
type trial struct {
	Codec
	coder              coder
	pages              []Page
	sizes              []int
	encoding, decoding []time.Duration
	allocations        uint64 // in the latest round
}

type buffers struct{ wire, plain bytes.Buffer }

func newTrial(codec Codec, pages []Page) *trial {
	n := len(pages)
	return &trial{
		Codec: codec, coder: codec.newCoder(), pages: pages,
		sizes: make([]int, n), encoding: make([]time.Duration, n), decoding: make([]time.Duration, n),
	}
}

var errMismatch = errors.New("decodes to other bytes than were encoded")

// round encodes the whole visit, and then decodes it.
func (t *trial) round(ctx context.Context, b *buffers) error {
	sent := make([][]byte, len(t.pages))
	b.wire.Reset()
	for _, page := range t.pages {
		b.plain.Reset()
		b.plain.Grow(len(page.Body) + bytes.MinRead)
	}
	before := allocations()
	for i, page := range t.pages {
		offset, start := b.wire.Len(), time.Now()
		if sent[i] = page.Body; t.rewrite != nil {
			sent[i] = t.rewrite(page)
		}
		err := t.coder.encode(&b.wire, sent[i], i == 0)
		keepLeast(&t.encoding[i], start)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: encoding %s: %w", t.Name, page.Name, err)
		}
		t.sizes[i] = b.wire.Len() - offset
	}
	for i, page := range t.pages {
		b.plain.Reset()
		start := time.Now()
		err := t.coder.decode(&b.plain, b.wire.Next(t.sizes[i]), len(sent[i]), i == 0)
		keepLeast(&t.decoding[i], start)
		if err == nil && !bytes.Equal(b.plain.Bytes(), sent[i]) {
			err = errMismatch
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: decoding %s: %w", t.Name, page.Name, err)
		}
	}
	t.allocations = allocations() - before
	return nil
}

func keepLeast(least *time.Duration, start time.Time) {
	// A coarse clock may read 0, which would make a speed infinite.
	if elapsed := max(time.Since(start), 1); *least == 0 || elapsed < *least {
		*least = elapsed
	}
}

func allocations() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func (t *trial) result(plain int) CodecResult {
	r := CodecResult{Name: t.Name, Memory: t.coder.memory(), Allocations: int(t.allocations)}
	var encoding, decoding time.Duration
	for i, size := range t.sizes {
		if t.fields != nil {
			size += t.fields(i)
			r.Fields += t.fields(i)
		}
		r.PageBytes = append(r.PageBytes, size)
		r.Bytes += size
		encoding, decoding = encoding+t.encoding[i], decoding+t.decoding[i]
	}
	r.Encode, r.Decode = float64(plain)/1e6/encoding.Seconds(), float64(plain)/1e6/decoding.Seconds()
	return r
}
