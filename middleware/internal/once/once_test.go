package once

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/dictionary"
	"github.com/densehttp/dense/middleware/internal/ordinary"
	"github.com/densehttp/dense/middleware/internal/recent"
	"github.com/densehttp/dense/negotiate"
)

func newCompressor(t *testing.T) *Compressor {
	memory, err := cache.New(cache.Config{})
	if err != nil {
		t.Fatal(err)
	}
	seen := recent.New(1 << 10)
	return New(memory, dictionary.New(memory, nil, seen), ordinary.New(ordinary.Levels{}, memory), seen)
}

func TestWorkStopsWhenItsTimeIsSpent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, body := newCompressor(t), sitegen.EndlessPage(1, 2000)
		job := Job{Body: sha256.Sum256(body), Coding: negotiate.Brotli}
		c.texts.Keep(dictionary.Place{}, dictionary.Entry{Hash: job.Body, TTL: time.Hour}, bytes.NewReader(body))
		done := func() bool {
			c.Start(job)
			synctest.Wait()
			return c.cache.Has(job.key())
		}
		if c.Wanted(job) || !c.Wanted(job) {
			t.Error("a job is wanted from its second time on")
		}
		c.time.ReserveN(time.Now(), c.time.Burst())
		if c.Wanted(job) || done() {
			t.Error("there is work without time for it")
		}
		if time.Sleep(time.Second); !c.Wanted(job) || !done() {
			t.Error("the work does not go on")
		}
	})
}

func TestQueueIsBoundedAndKeepsRoomForAssets(t *testing.T) {
	c := newCompressor(t)
	c.jobs = []Job{{Owner: "under way"}}
	for i := range 4 * maxJobs {
		c.Start(Job{Body: dictionary.Hash{byte(i), byte(i >> 8)}, Urgent: i >= 2*maxJobs})
	}
	if c.Pending() != maxJobs || c.jobs[0].Urgent || !c.jobs[1].Urgent || !c.jobs[maxJobs/2].Urgent || c.jobs[maxJobs/2+1].Urgent {
		t.Errorf("%d jobs, or the wrong order", c.Pending())
	}
}
