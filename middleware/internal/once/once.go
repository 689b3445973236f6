// Package once compresses what many visitors get alike one time, as well as it
// can be done, and keeps the result. The work is done in the background, within
// a share of the processor, and only for what has been asked for twice.
package once

import (
	"context"
	"io"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/middleware/internal/recent"
	"github.com/densehttp/dense/negotiate"
)

const (
	maxJobs = 1024
	// The background may work for this share of each core's time, and save up
	// enough of it for some 20 MB after a deployment.
	share = 1.0 / 16
	burst = 40 * time.Second
)

// Job names one form of one body. Its texts must be in the dictionary store, on no shelf.
type Job struct {
	Owner      string
	Body       dictionary.Hash
	Coding     negotiate.Coding
	Dictionary dictionary.Hash // for dcb and dcz
	// Entry is how the result is kept.
	Entry cache.Entry
	// Urgent jobs go before the rest.
	Urgent bool
}

func (j Job) key() cache.Key {
	return dictionary.Key("coded", j.Owner, string(j.Coding), string(j.Body[:])+string(j.Dictionary[:]))
}

// Compressor is safe for concurrent use. It has a goroutine only while it has work.
type Compressor struct {
	cache    *cache.Cache
	texts    *dictionary.Store
	encoders *ordinary.Encoders
	seen     *recent.Set
	time     *rate.Limiter // in milliseconds

	mu   sync.Mutex
	jobs []Job // the first is under way
}

// New returns a Compressor that keeps its results in c.
func New(c *cache.Cache, texts *dictionary.Store, encoders *ordinary.Encoders, seen *recent.Set) *Compressor {
	perSecond := rate.Limit(min(share*float64(runtime.GOMAXPROCS(0)), 1) * 1000)
	return &Compressor{cache: c, texts: texts, encoders: encoders, seen: seen, time: rate.NewLimiter(perSecond, int(burst.Milliseconds()))}
}

// Open returns a job's result, if there is one. The reader must be closed.
func (c *Compressor) Open(j Job) (r io.ReadCloser, size int64, ok bool) { return c.cache.Open(j.key()) }

// Put keeps a result that was made elsewhere.
func (c *Compressor) Put(j Job, coded []byte) { c.cache.Put(j.key(), coded, j.Entry) }

// Wanted notes that a job's result was missed, and reports whether it has been
// before and there is time for it.
func (c *Compressor) Wanted(j Job) bool { return c.seen.Add(j.key()) && c.time.Tokens() > 0 }

// Start queues a job, unless the queue has it or is full.
func (c *Compressor) Start(j Job) {
	c.mu.Lock()
	defer c.mu.Unlock()
	limit, at := maxJobs/2, len(c.jobs)
	if j.Urgent {
		limit = maxJobs
		for at > 1 && !c.jobs[at-1].Urgent {
			at--
		}
	}
	if len(c.jobs) >= limit || slices.Contains(c.jobs, j) {
		return
	}
	if c.jobs = slices.Insert(c.jobs, at, j); len(c.jobs) == 1 {
		go c.work(j)
	}
}

// Pending returns the number of jobs that are not done.
func (c *Compressor) Pending() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.jobs)
}

// work drops the jobs that it has no time for. Those that matter are asked for again.
func (c *Compressor) work(j Job) {
	for more := true; more; j, more = c.next() {
		if start := time.Now(); c.time.Tokens() > 0 {
			c.do(j)
			c.time.ReserveN(time.Now(), int(min(time.Since(start)+time.Millisecond, burst).Milliseconds()))
		}
	}
}

func (c *Compressor) next() (Job, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.jobs = slices.Delete(c.jobs, 0, 1); len(c.jobs) == 0 {
		return Job{}, false
	}
	return c.jobs[0], true
}

func (c *Compressor) do(j Job) {
	format := ordinary.Format{Coding: j.Coding}
	if j.Dictionary != (dictionary.Hash{}) {
		format.Dictionary = &ordinary.Dictionary{Hash: j.Dictionary, Text: c.text(j.Owner, j.Dictionary)}
		if format.Dictionary.Text == nil {
			return
		}
	}
	if body := c.text(j.Owner, j.Body); body != nil {
		if coded := c.encoders.Best(format, body); coded != nil {
			c.Put(j, coded)
		}
	}
}

func (c *Compressor) text(owner string, hash dictionary.Hash) []byte {
	if found := c.texts.Find(context.Background(), dictionary.Place{Owner: owner}, hash); found != nil {
		return found.Unpack()
	}
	return nil
}
