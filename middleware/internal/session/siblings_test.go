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

// The session rests between a page's parallel fetches, and the client adopts any of them.
func TestSiblingsOfARestedSessionAreCheap(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	for i := range 10 {
		v.Resume(t, store, sitegen.EndlessPage(i, 100<<10))
	}
	for round := range 6 {
		before := store.Stats().RebuiltBytes
		tabs := []visitor{*v, *v, *v}
		for i := range tabs {
			tabs[i].Resume(t, store, page(round*3+i))
			store.Sleep()
		}
		*v = tabs[round%3]
		if work := store.Stats().RebuiltBytes - before; round > 0 && work > 200<<10 {
			t.Errorf("round %d decoded %d bytes", round, work)
		}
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
			if promptDeclined > requests/20 || slowDeclined > requests/20 || rebuilt > 6 {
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
