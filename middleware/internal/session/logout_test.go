package session_test

import (
	"bytes"
	"io"
	"log/slog"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
)

func TestALogoutFindsASessionWhereverItIs(t *testing.T) {
	for way, logOut := range map[string]func(*session.Store, visitor){
		"by id":    func(s *session.Store, v visitor) { s.EndID(t.Context(), v.ID) },
		"by owner": func(s *session.Store, v visitor) { s.EndOwner(t.Context(), v.Owner) },
		"by a changed identity": func(s *session.Store, v visitor) {
			v.Owner = ""
			mustOpen(t, s, v.Request(), io.Discard).Abort()
		},
	} {
		for _, where := range []string{"awake", "resting", "in flight"} {
			store := newStore(t, session.Config{})
			v, other := visitor{Owner: "ann"}, visitor{Owner: "bob"}
			other.Get(t, store, []byte("hello"))
			before := store.Stats().CacheBytes
			for i := range 3 {
				v.Get(t, store, sitegen.EndlessPage(i, 100<<10))
				store.Sleep()
			}
			if where != "resting" {
				v.Resume(t, store, page(0))
			}
			if where == "in flight" {
				var wire bytes.Buffer
				late := mustOpen(t, store, v.Request(), &wire)
				logOut(store, v)
				sessiontest.Finish(t, late, page(1))
				v.Receive(t, late, wire.Bytes(), page(1))
			} else {
				logOut(store, v)
			}
			if stats := store.Stats(); stats.CacheBytes != before || stats.ActiveBytes != 0 || v.Get(t, store, page(2)).Resumed {
				t.Errorf("%s, %s: something is left: %+v", way, where, stats)
			}
			other.Resume(t, store, page(0))
		}
	}
}

func TestSessionsOnDiskGoOnUntilLogoutOrExpiry(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	dir := t.TempDir()
	files := func() int {
		synctest.Wait()
		paths, _ := filepath.Glob(filepath.Join(dir, "*", "????????????????"))
		return len(paths)
	}
	synctest.Test(t, func(t *testing.T) {
		memory, err := cache.New(cache.Config{Memory: 12 << 20, Dir: dir, Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		store := newStore(t, session.Config{Cache: memory})
		crowd := make([]visitor, 30)
		for round := range 4 {
			body := sitegen.EndlessPage(round, 100<<10)
			for i := range crowd {
				crowd[i].Owner = []string{"ann", "bob"}[i%2]
				if reply := crowd[i].Get(t, store, body); reply.Resumed != (round > 0) {
					t.Fatalf("round %d, visitor %d: %v; %+v", round, i, reply.Err, store.Stats())
				}
				synctest.Wait()
			}
		}
		all := files()
		store.EndOwner(t.Context(), "ann")
		if half := files(); all < 10 || half == 0 || half > all*2/3 {
			t.Errorf("%d files, and %d after half of the visitors have logged out", all, half)
		}
		time.Sleep(session.DefaultTTL + 2*session.RestAfter)
		if left, stats := files(), store.Stats(); left != 0 || stats.Bytes != 0 || stats.DiskErrors != 0 {
			t.Errorf("%d files after expiry: %+v", left, stats)
		}
	})
}
