package session_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
	"github.com/densehttp/dense/negotiate"
)

type visitor = sessiontest.Visitor

func page(n int) []byte { return sitegen.EndlessPage(n, 8<<10) }

// newStore returns a Store whose books are audited when the test ends.
func newStore(tb testing.TB, config session.Config) *session.Store {
	store := session.New(config)
	tb.Cleanup(func() { store.Audit(tb) })
	return store
}

// established returns a visitor that has come back to its session.
func established(tb testing.TB, store *session.Store, addr string) *visitor {
	tb.Helper()
	v := &visitor{Addr: addr}
	v.Get(tb, store, page(0))
	v.Resume(tb, store, page(1))
	return v
}

// open begins a response and leaves it in flight until the test ends.
func open(t *testing.T, store *session.Store, req session.Request, w io.Writer) (*session.Response, error) {
	r, err := store.Begin(t.Context(), req, w)
	if err == nil {
		t.Cleanup(r.Abort)
	}
	return r, err
}

func mustOpen(t *testing.T, store *session.Store, req session.Request, w io.Writer) *session.Response {
	t.Helper()
	r, err := open(t, store, req, w)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// alone returns the messages that one state, never copied or rebuilt, makes of pages.
func alone(tb testing.TB, code *sessioncode.Code, pages [][]byte) [][]byte {
	tb.Helper()
	state := code.New()
	messages := make([][]byte, len(pages))
	for i, page := range pages {
		var wire bytes.Buffer
		w := state.NewWriter(&wire)
		if _, err := w.Write(page); err != nil || w.Close() != nil {
			tb.Fatal("encoding failed:", err)
		}
		messages[i] = wire.Bytes()
	}
	return messages
}

func TestWakingGivesTheSameBytes(t *testing.T) {
	pages := [][]byte{page(0), page(1), nil, page(2), sitegen.Noise(1, 5000), page(1), sitegen.EndlessPage(3, 150<<10), page(4)}
	for _, name := range append(sessioncode.Names(), "") {
		code := sessioncode.Lookup(name)
		want := alone(t, code, pages)
		for _, sleepy := range []bool{false, true} {
			store, v := newStore(t, session.Config{}), visitor{Code: code}
			for i, page := range pages {
				if got := v.Get(t, store, page); !bytes.Equal(got.Wire, want[i]) {
					t.Fatalf("code %q, sleeping %v: page %d differs from the bare encoder's", name, sleepy, i)
				}
				if sleepy {
					store.Sleep()
				}
			}
			// Only the first page is decoded again, unless the session rests.
			if got := store.Stats().Rebuilds; sleepy && got < 2 || !sleepy && got != 1 {
				t.Errorf("code %q, sleeping %v: %d rebuilds", name, sleepy, got)
			}
		}
	}
}

func TestNamesFitTheProtocol(t *testing.T) {
	v := established(t, newStore(t, session.Config{}), "")
	if _, ok := negotiate.ParseOffer(negotiate.Offer{ID: v.ID, State: v.Name}.String()); !ok {
		t.Errorf("id %q and name %q do not parse", v.ID, v.Name)
	}
}

func TestStrangeOffersGetAFreshSession(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	other := *sessioncode.Default
	other.Name = "other"
	for name, change := range map[string]func(*visitor){
		"unknown id":    func(v *visitor) { v.ID = "AAAAAAAAAAAAAAAAAAAAAA" },
		"unknown state": func(v *visitor) { v.Name = "AAAAAA" },
		"no state":      func(v *visitor) { v.Name = "" },
		"another code":  func(v *visitor) { v.Code = &other },
	} {
		tab := *v
		change(&tab)
		if reply := tab.Get(t, store, page(2)); reply.Resumed || reply.Err != nil || tab.ID == v.ID {
			t.Errorf("%s: resumed %v, error %v, same id %v", name, reply.Resumed, reply.Err, tab.ID == v.ID)
		}
	}
	if got := store.Stats().Misses; got != 4 {
		t.Errorf("%d misses, want 4", got)
	}
	v.Resume(t, store, page(2))
}

func TestBlankOffersContinueTheDefaultCode(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	for _, want := range []*sessioncode.Code{sessioncode.Default, sessioncode.Blank} {
		req := v.Request()
		req.Code = sessioncode.Blank
		if r := mustOpen(t, store, req, io.Discard); r.Code != want || (r.Base == v.Name) != (want == sessioncode.Default) {
			t.Errorf("base %q in code %q, want code %q", r.Base, r.Code.Name, want.Name)
		}
		store.EndID(t.Context(), v.ID)
	}
}

func TestUnlearnedResponsesLeaveNoTrace(t *testing.T) {
	store := newStore(t, session.Config{})
	want := alone(t, sessioncode.Default, [][]byte{page(0), page(1), page(2)})
	var v visitor
	for i := range want {
		for range 3 {
			req := v.Request()
			req.Learn = false
			name := v.Name
			if reply := v.Do(t, store, req, page(100)); reply.Resumed != (i > 0) || v.Name != name {
				t.Fatalf("page %d: resumed %v, moved from %q to %q", i, reply.Resumed, name, v.Name)
			}
		}
		if !bytes.Equal(v.Get(t, store, page(i)).Wire, want[i]) {
			t.Errorf("page %d shows an unlearned response", i)
		}
	}
	if stats := store.Stats(); stats.Created != 1 || stats.Rebuilds != 1 {
		t.Errorf("want one session and one rebuild: %+v", stats)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestBrokenResponsesCostNoSession(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	broken := errors.New("broken pipe")
	pipe := writerFunc(func([]byte) (int, error) { return 0, broken })
	for name, end := range map[string]func(*session.Response) error{
		"abort": func(r *session.Response) error { r.Abort(); return broken },
		"flush": func(r *session.Response) error { _ = r.Flush(); return r.Close() },
		"close": (*session.Response).Close,
	} {
		r := mustOpen(t, store, v.Request(), pipe)
		if _, err := r.Write(page(50)); err != nil {
			t.Fatal(err)
		}
		if err := end(r); !errors.Is(err, broken) {
			t.Errorf("%s: error %v", name, err)
		}
		if _, err := r.Write(page(50)); err == nil || r.Flush() == nil || store.Stats().InFlight != 0 {
			t.Errorf("%s: the response is still open", name)
		}
		v.Resume(t, store, page(2))
	}
}

func TestChildExistsBeforeTheLastBytesGoOut(t *testing.T) {
	store := newStore(t, session.Config{})
	v := established(t, store, "")
	var r *session.Response
	r = mustOpen(t, store, v.Request(), writerFunc(func(p []byte) (int, error) {
		v.Receive(t, r, p, page(2))
		v.Resume(t, store, page(3))
		return len(p), nil
	}))
	sessiontest.Finish(t, r, page(2))
	if v.Name == r.Child || v.Name == r.Base {
		t.Error("the client never moved on")
	}
}

func TestAging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{})
		v := established(t, store, "")
		new(visitor).Get(t, store, page(0))
		after := func(wait time.Duration, wantNew, wantActive, wantIdle int) session.Stats {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			stats := store.Stats()
			if stats.New != wantNew || stats.Active != wantActive || stats.Idle != wantIdle {
				t.Fatalf("want %d new, %d active, %d idle: %+v", wantNew, wantActive, wantIdle, stats)
			}
			return stats
		}
		after(session.RestAfter-time.Second, 1, 1, 0)
		if stats := after(session.SweepEvery, 1, 0, 1); stats.Bytes > 32<<10 {
			t.Errorf("three pages asleep hold %d bytes", stats.Bytes)
		}
		after(session.NewTTL, 0, 0, 1)
		v.Resume(t, store, page(2))
		after(session.DefaultTTL-time.Second, 0, 0, 1)
		if stats := after(2*session.SweepEvery, 0, 0, 0); stats.Bytes != 0 || stats.Expired != 2 {
			t.Errorf("after expiry: %+v", stats)
		}
	})
}

func TestShortTTLDoesNotWaitForTheSweep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newStore(t, session.Config{TTL: time.Second})
		v := established(t, store, "")
		time.Sleep(time.Second)
		if v.Get(t, store, page(2)).Resumed {
			t.Error("an expired session went on")
		}
	})
}
