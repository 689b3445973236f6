package dictionary

import (
	"bytes"
	"context"
	"crypto/sha256"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/densehttp/dense/middleware/internal/cache"
	"github.com/densehttp/dense/middleware/internal/recent"
	"github.com/densehttp/dense/middleware/internal/session"
)

var (
	page  = []byte("<!doctype html>" + strings.Repeat("<p>A page that a browser holds.</p>\n", 20))
	place = Place{Owner: "example.com"}
)

// oneRecord is a shared store that has the same record under every key.
type oneRecord struct {
	session.Shared
	record []byte
	keys   []string
}

func (s *oneRecord) Read(_ context.Context, key string, _ int64) ([][]byte, int64, error) {
	s.keys = append(s.keys, key)
	return [][]byte{s.record}, 1, nil
}

func newStore(tb testing.TB, shared session.Shared) *Store {
	memory, err := cache.New(cache.Config{})
	if err != nil {
		tb.Fatal(err)
	}
	return New(memory, shared, recent.New(1<<10))
}

func golden(tb testing.TB) []byte {
	record, err := os.ReadFile("testdata/v1/page.record")
	if err != nil {
		tb.Fatal(err)
	}
	return record
}

func TestGoldenRecord(t *testing.T) {
	shared := &oneRecord{record: golden(t)}
	found := newStore(t, shared).Find(t.Context(), place, sha256.Sum256(page))
	if found == nil || !bytes.Equal(found.Unpack(), page) || found.Source() != [8]byte{1, 2, 3, 4, 5, 6, 7, 8} {
		t.Fatal("the record does not open")
	}
	if want := "dd6eb4b7f445d92e735e7c864ba70131a"; shared.keys[0] != want {
		t.Errorf("its key is %s, want %s", shared.keys[0], want)
	}
}

func TestShelfHoldsTheLastThree(t *testing.T) {
	s, shelf := newStore(t, nil), Place{Owner: "alice", Shelf: "hers"}
	held := func(p Place) (names string) {
		for _, name := range []string{"a", "b", "c", "d"} {
			if s.Find(t.Context(), p, sha256.Sum256([]byte(name))) != nil {
				names += name
			}
		}
		return names
	}
	for _, name := range []string{"a", "b", "c", "a", "d"} {
		s.Keep(shelf, Entry{Hash: sha256.Sum256([]byte(name)), TTL: time.Hour}, strings.NewReader(name))
	}
	if own, others := held(shelf), held(Place{"bob", "hers"})+held(Place{"alice", "his"})+held(Place{Owner: "alice"}); own != "acd" || others != "" {
		t.Errorf("the shelf holds %q, and others find %q", own, others)
	}
	if s.Forget(t.Context(), shelf.Shelf); held(shelf) != "" {
		t.Error("the shelf is not emptied")
	}
}

func TestFloodsCostBoundedWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := &oneRecord{record: golden(t)}
		s := newStore(t, shared)
		found, affordable := s.Find(t.Context(), place, sha256.Sum256(page)), 0
		for i := range 3 * missBurst {
			s.Find(t.Context(), place, Hash{byte(i), byte(i >> 8)})
		}
		for affordable < 2*textBurst && found.Affordable() {
			affordable += len(page)
		}
		if len(shared.keys) != 1+missBurst || affordable > textBurst {
			t.Errorf("%d reads, and %d bytes unpacked", len(shared.keys), affordable)
		}
	})
}

func FuzzRecord(f *testing.F) {
	f.Add(golden(f))
	shared := new(oneRecord)
	s := newStore(f, shared)
	f.Fuzz(func(t *testing.T, record []byte) {
		shared.record, shared.keys = record, nil
		s.misses.SetLimit(1e9)
		if found := s.Find(t.Context(), place, sha256.Sum256(page)); found != nil {
			if text := found.Unpack(); text != nil && !bytes.Equal(text, page) {
				t.Errorf("another text: %q", text)
			}
		}
	})
}
