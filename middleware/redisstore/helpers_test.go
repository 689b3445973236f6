package redisstore_test

import (
	"bytes"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
	"github.com/densehttp/dense/middleware/redisstore"
)

// patience stands in for "never" on a machine that may be very busy.
const patience = 30 * time.Second

var testKey = bytes.Repeat([]byte{7}, 32)

func page(n int) []byte { return sitegen.EndlessPage(n, 8<<10) }

func connect(t *testing.T, url string, opts redisstore.Options) *redisstore.Store {
	t.Helper()
	if opts.Timeout == 0 {
		opts.Timeout = patience
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	store, err := redisstore.New(url, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// fleet is the session stores of several servers.
type fleet []*session.Store

func newFleet(t *testing.T, n int, url string, opts redisstore.Options) fleet {
	t.Helper()
	servers := make(fleet, n)
	for i := range servers {
		servers[i] = session.New(session.Config{Shared: connect(t, url, opts)})
	}
	return servers
}

// rotate sends v's requests to each server in turn, and counts those that resumed.
func (f fleet) rotate(t *testing.T, v *sessiontest.Visitor, requests int) (resumed int) {
	t.Helper()
	for i := range requests {
		reply := v.Get(t, f[i%len(f)], page(i))
		if reply.Err != nil {
			t.Fatal(reply.Err)
		}
		if reply.Resumed {
			resumed++
		}
	}
	return resumed
}

// shares reports whether a new visitor's session follows it round the servers.
func (f fleet) shares(t *testing.T) bool {
	t.Helper()
	return f.rotate(t, new(sessiontest.Visitor), 2*len(f)) == 2*len(f)-1
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

// onlyKey returns the key of the one session's log.
func onlyKey(t *testing.T, redis *redistest.Server) string {
	t.Helper()
	keys, err := redis.Client.Keys(t.Context(), "*:1:"+strings.Repeat("[0-9a-f]", 32)).Result()
	if err != nil || len(keys) != 1 {
		t.Fatalf("keys %q, error %v", keys, err)
	}
	return keys[0]
}

// journal collects what a Store logs.
type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

func (j *journal) logger() *slog.Logger { return slog.New(slog.NewTextHandler(j, nil)) }
