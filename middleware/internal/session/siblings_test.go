package session_test

import (
	"io"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

func TestParallelFetchesKeepLearning(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	for round := range 4 {
		tabs := make([]visitor, 20)
		var wg sync.WaitGroup
		for i := range tabs {
			tabs[i] = *v
			wg.Go(func() {
				if reply := tabs[i].Get(t, store, page(round*20+i)); !reply.Resumed {
					t.Errorf("round %d, fetch %d: not resumed: %v", round, i, reply.Err)
				}
			})
		}
		wg.Wait()
		*v = tabs[round*6] // whichever the client adopts
		store.Audit(t)
	}
	if got := store.Stats().Rebuilds; got > 8 {
		t.Errorf("%d rebuilds for 80 fetches: siblings should share a checkpoint", got)
	}
}

func TestCheckpointsLastOnlyWhileNeeded(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	// forkThenRead returns the work that the fork took, and the memory held once it is past.
	forkThenRead := func() (work, held int64) {
		before := store.Stats().RebuiltBytes
		prefetch := *v
		prefetch.Resume(t, store, page(0))
		for range 2 * session.Grace {
			v.Resume(t, store, page(0))
		}
		return store.Stats().RebuiltBytes - before, store.Stats().ActiveBytes
	}
	_, once := forkThenRead()
	fromStart, twice := forkThenRead()
	if twice < once*3/2 {
		t.Errorf("held %d bytes after one fork and %d after two: only the second should keep a checkpoint", once, twice)
	}
	forkThenRead()
	if fromCheckpoint, _ := forkThenRead(); fromCheckpoint > fromStart {
		t.Errorf("a habitual fork took %d of work, more than the %d of an early one", fromCheckpoint, fromStart)
	}
}

// Several requests are always under way, and some reach the store long after
// the client has moved on from the state that they name.
func TestSlowHandlersDoNotHoldUpTheRest(t *testing.T) {
	for _, workers := range []int{2, 4, 16} {
		synctest.Test(t, func(t *testing.T) {
			const requests = 1200
			body := sitegen.EndlessPage(0, 2<<10)
			store := newStore(t, session.Config{})
			current := established(t, store, "").Request()
			var mu sync.Mutex
			var sent, promptDeclined, slowDeclined int
			var wg sync.WaitGroup
			for worker := range workers {
				random := rand.New(rand.NewPCG(uint64(worker), 0))
				wg.Go(func() {
					mu.Lock()
					defer mu.Unlock()
					for sent < requests {
						sent++
						req, base := current, current.Name
						delay, declined := time.Millisecond, &promptDeclined
						if random.IntN(10) == 0 {
							delay, declined = 30*time.Millisecond, &slowDeclined
						}
						mu.Unlock()
						time.Sleep(delay + time.Duration(random.Int64N(int64(delay)/2)))
						mu.Lock()
						if resumed, err := sessiontest.Skim(t, store, &req, io.Discard, body); err != nil {
							*declined++
						} else if !resumed {
							t.Error("the session was lost")
						} else if base == current.Name {
							current = req
						}
					}
				})
			}
			wg.Wait()
			rebuilt := float64(store.Stats().RebuiltBytes) / float64(requests*(len(body)+session.MessageWork))
			t.Logf("%d workers: declined %d prompt and %d slow requests, decoded %.1f times the traffic", workers, promptDeclined, slowDeclined, rebuilt)
			if promptDeclined > requests/20 || slowDeclined > requests/20 || rebuilt > 4 {
				t.Fail()
			}
		})
	}
}

func TestOldTabsGoOn(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	var tabs []visitor
	for i := range 12 {
		tabs = append(tabs, *v)
		v.Resume(t, store, page(i))
	}
	for round := range 3 {
		for i := range tabs {
			tabs[i].Resume(t, store, page(20+round))
		}
	}
}
