package session_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

// These tests run on synctest's clock, which stands still unless they sleep.

const smallBudget = 16 << 20

func addr(i int) string { return fmt.Sprintf("10.%d.%d.%d:4000", i>>16, i>>8&255, i&255) }

func withinBudget(t *testing.T, store *session.Store) {
	t.Helper()
	if stats := store.Stats(); stats.Bytes > stats.Budget {
		t.Fatalf("over budget: %+v", stats)
	}
}

func TestFloodLeavesEstablishedSessions(t *testing.T) {
	for name, from := range map[string]func(int) string{
		"from the visitors' own address": func(int) string { return addr(0) },
		"from many addresses":            addr,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				store := newStore(t, session.Config{Memory: smallBudget})
				idle := established(t, store, addr(0))
				store.Sleep()
				active := established(t, store, addr(0))
				noise := sitegen.Noise(0, 64<<10)
				for i := range 400 {
					req := session.Request{Addr: from(i), Learn: true}
					if i%2 == 0 {
						req.ID, req.Name = fmt.Sprintf("%022d", i), "AAAAAA"
					}
					_, _ = sessiontest.Skim(t, store, &req, io.Discard, noise) // some are declined
					withinBudget(t, store)
					time.Sleep(100 * time.Millisecond)
				}
				stats := store.Stats()
				if stats.Evicted == 0 || stats.Active != 1 || stats.Idle != 1 {
					t.Errorf("the flood should overflow and touch nothing else: %+v", stats)
				}
				if each := stats.NewBytes / int64(stats.New); each > int64(len(noise))*5/4 {
					t.Errorf("a request that never came back holds %d bytes", each)
				}
				idle.Resume(t, store, page(2))
				active.Resume(t, store, page(2))
			})
		})
	}
}

func TestFloodFromOneAddressLetsOthersStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{Memory: smallBudget})
		flood := func() (declined int) {
			for i := range 300 {
				// Every address in a /64 is the same subscriber's.
				req := session.Request{Addr: fmt.Sprintf("[2001:db8::%x]:80", i), Learn: true}
				if _, err := sessiontest.Skim(t, store, &req, io.Discard, sitegen.Noise(0, 64<<10)); err != nil {
					declined++
				}
			}
			return declined
		}
		if flood() == 0 {
			t.Fatal("new sessions are not bounded")
		}
		v := visitor{Addr: addr(1)}
		v.Get(t, store, page(0))
		time.Sleep(2 * session.NewGrace)
		flood()
		v.Resume(t, store, page(1))
	})
}

func TestOneAddressCannotPushOutTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{Memory: smallBudget})
		early := established(t, store, addr(1))
		store.Sleep()
		// The hog comes back to each of its sessions, and fattens it.
		for i := range 60 {
			req := session.Request{Addr: addr(666), Learn: true}
			for _, body := range [][]byte{page(0), sitegen.Noise(i, 200<<10), sitegen.Noise(i, 200<<10)} {
				_, _ = sessiontest.Skim(t, store, &req, io.Discard, body) // some are declined
				withinBudget(t, store)
			}
			time.Sleep(time.Second)
		}
		if store.Stats().Declined == 0 {
			t.Fatal("the hog never filled the store")
		}
		early.Resume(t, store, page(2))
		established(t, store, addr(2))
	})
}

func TestVisitorsBehindOneAddressMayUseTheWholeBudget(t *testing.T) {
	admitted := func(from func(int) string) (n int) {
		synctest.Test(t, func(t *testing.T) {
			store := newStore(t, session.Config{Memory: smallBudget})
			for i := range 50 {
				v := visitor{Addr: from(i)}
				v.Get(t, store, page(0))
				v.Get(t, store, sitegen.Noise(i, 400<<10))
			}
			n = store.Stats().Active + store.Stats().Idle
		})
		return n
	}
	if together, apart := admitted(func(int) string { return addr(0) }), admitted(addr); together < apart-2 || apart < 10 || apart == 50 {
		t.Errorf("%d sessions fit behind one address, %d behind their own", together, apart)
	}
}

// There is room for every log, but for few states. Those who have one keep it,
// and the others are rebuilt only as far as the allowance goes.
func TestOverloadDoesNotThrash(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{Memory: smallBudget})
		requests := make([]session.Request, 30)
		const rounds = 10
		var pages [rounds][]byte
		for i := range pages {
			pages[i] = sitegen.EndlessPage(i, 48<<10)
		}
		spared := 0 // requests in the last round that decoded no more than three pages
		for round, page := range pages {
			for i := range requests {
				requests[i].Addr, requests[i].Learn = addr(i), true
				before := store.Stats().RebuiltBytes
				resumed, _ := sessiontest.Skim(t, store, &requests[i], io.Discard, page) // some are declined
				if round == rounds-1 && resumed && store.Stats().RebuiltBytes-before < int64(4*len(page)) {
					spared++
				}
				withinBudget(t, store)
			}
			time.Sleep(time.Millisecond)
		}
		stats, traffic := store.Stats(), int64(rounds*len(requests)*(len(pages[0])+session.MessageWork))
		if spared < 6 || stats.Evicted != 0 || stats.RebuiltBytes > 2*traffic+3*session.MaxRebuild {
			t.Errorf("%d visitors kept their state, with %d bytes of traffic: %+v", spared, traffic, stats)
		}
		// Once the rush is over, everybody goes on.
		for i := range requests {
			time.Sleep(time.Second)
			if resumed, err := sessiontest.Skim(t, store, &requests[i], io.Discard, page(0)); !resumed {
				t.Errorf("visitor %d did not go on: %v", i, err)
			}
		}
	})
}

func TestDepartedVisitorsMakeWayForNewOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{Memory: smallBudget})
		for i := 0; ; i++ {
			v := visitor{Addr: addr(i)}
			if v.Get(t, store, page(0)).Err != nil {
				break
			} else if i == 100 {
				t.Fatal("newcomers are never declined")
			}
			v.Resume(t, store, sitegen.Noise(i, 400<<10))
			store.Sleep()
		}
		if got := store.Stats().Evicted; got != 0 {
			t.Errorf("%d recent sessions were dropped for newcomers", got)
		}
		time.Sleep(session.ReturnedGrace)
		established(t, store, addr(1000))
	})
}

func TestStreamsAreBounded(t *testing.T) {
	fill := func(store *session.Store, next func() session.Request) (n int, err error) {
		for ; n < 1000 && err == nil; n++ {
			_, err = open(t, store, next(), io.Discard)
			withinBudget(t, store)
		}
		return n - 1, err
	}
	store := newStore(t, session.Config{})
	v := established(t, store, addr(1))
	if n, err := fill(store, v.Request); n < 32 || !errors.Is(err, session.ErrBusy) {
		t.Errorf("one session opened %d streams, then: %v", n, err)
	}

	store = newStore(t, session.Config{Memory: 4 * smallBudget})
	v = established(t, store, addr(1))
	if _, err := fill(store, established(t, store, addr(1)).Request); !errors.Is(err, session.ErrBusy) {
		t.Errorf("one session: %v", err)
	}
	if _, err := fill(store, func() session.Request { return session.Request{Addr: addr(1)} }); !errors.Is(err, session.ErrFull) {
		t.Errorf("streams without a session: %v", err)
	}
	// Neither shuts out others, even at the same address.
	v.Resume(t, store, page(2))
	established(t, store, addr(1))

	if _, err := fill(store, func() session.Request {
		tab := visitor{Addr: addr(1)}
		tab.Get(t, store, page(0))
		return tab.Request()
	}); !errors.Is(err, session.ErrBusy) {
		t.Errorf("many sessions at one address: %v", err)
	}
	established(t, store, addr(2))
}

func TestStreamsThatGrowStayWithinTheBudget(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	store := newStore(t, session.Config{Memory: 2 * smallBudget})
	type stream struct {
		v    *visitor
		r    *session.Response
		wire *bytes.Buffer
	}
	var streams []stream
	for i := 0; ; i++ {
		s := stream{v: &visitor{Addr: addr(i)}, wire: new(bytes.Buffer)}
		s.v.Get(t, store, page(0))
		var err error
		if s.r, err = open(t, store, s.v.Request(), s.wire); err != nil {
			break
		}
		streams = append(streams, s)
	}
	var body []byte
	for i := range 12 {
		part := sitegen.EndlessPage(i*100, 64<<10)
		body = append(body, part...)
		for _, s := range streams {
			if _, err := s.r.Write(part); err != nil {
				t.Fatal(err)
			}
			withinBudget(t, store)
		}
	}
	for _, s := range streams {
		sessiontest.Finish(t, s.r, nil)
		s.v.Receive(t, s.r, s.wire.Bytes(), body)
	}
	withinBudget(t, store)
}

func TestSiblingsAreBounded(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	for _, size := range []int{1 << 10, 512 << 10} {
		noise := sitegen.Noise(0, size)
		for range min(4*session.MaxLeaves, 3*session.MaxTreeBytes/size) {
			req := v.Request()
			if resumed, err := sessiontest.Skim(t, store, &req, io.Discard, noise); !resumed {
				t.Fatal("not resumed:", err)
			}
		}
		store.Sleep()
		if got, limit := store.Stats().IdleBytes, min(2*session.MaxLeaves*size, session.MaxTreeBytes+size/2); got > int64(limit) {
			t.Errorf("siblings of %d bytes hold %d, want at most %d", size, got, limit)
		}
	}
	v.Resume(t, store, page(2))
}

func TestRebuildWorkIsBounded(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{})
		neighbour, stranger := established(t, store, addr(1)), established(t, store, addr(2))
		v := established(t, store, addr(1))
		v.Resume(t, store, bytes.Repeat([]byte("x "), 2<<20))
		var err error
		for i := 0; i < 100 && err == nil; i++ {
			var r *session.Response
			if r, err = store.Begin(t.Context(), v.Request(), io.Discard); err == nil {
				r.Abort()
				store.DropStates()
			}
		}
		if got := store.Stats().RebuiltBytes; !errors.Is(err, session.ErrBusy) || got > session.MaxRebuild*5/4 {
			t.Fatalf("rebuilt %d bytes, then: %v", got, err)
		}
		neighbour.Resume(t, store, page(2))
		stranger.Resume(t, store, page(2))
		time.Sleep(10 * time.Second)
		v.Resume(t, store, page(2))
	})
}

func TestTheSmallestBudgetCarriesASession(t *testing.T) {
	store := newStore(t, session.Config{Memory: session.MinMemory})
	v := established(t, store, "")
	for i := range 20 {
		tab := *v
		tab.Resume(t, store, page(100+i))
		v.Resume(t, store, page(i))
		withinBudget(t, store)
	}
}
