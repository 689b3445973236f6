package redisstore_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
	"github.com/densehttp/dense/middleware/redisstore"
)

func TestOutages(t *testing.T) {
	for name, outage := range map[string]struct{ begin, end func(*redistest.Server) }{
		"frozen": {(*redistest.Server).Pause, (*redistest.Server).Resume},
		"killed": {(*redistest.Server).Kill, (*redistest.Server).Restart},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			redis := redistest.Start(t)
			var log journal
			servers := newFleet(t, 2, redis.URL, redisstore.Options{Timeout: 250 * time.Millisecond, Logger: log.logger()})
			eventually(t, "sharing starts", func() bool { return servers.shares(t) })
			var sticky, roaming sessiontest.Visitor
			servers[:1].rotate(t, &sticky, 2)
			servers.rotate(t, &roaming, 4)

			outage.begin(redis)
			servers.rotate(t, &roaming, 4)
			if got := servers[:1].rotate(t, &sticky, 4); got != 4 {
				t.Errorf("%d of 4 requests resumed on the client's own server", got)
			}
			if servers.shares(t) || servers[0].Stats().SharedErrors == 0 || !strings.Contains(log.String(), "not answering") {
				t.Errorf("the outage went unnoticed; log %q", log.String())
			}

			outage.end(redis)
			eventually(t, "sharing resumes", func() bool { return servers.rotate(t, &roaming, 4) == 4 })
			eventually(t, "that is logged", func() bool { return strings.Contains(log.String(), "answering again") })
		})
	}
}

func TestOnlyTheFirstCallWaits(t *testing.T) {
	redis := redistest.Start(t)
	store := connect(t, redis.URL, redisstore.Options{Timeout: 50 * time.Millisecond})
	redis.Pause()
	if _, _, err := store.Read(t.Context(), "k", 0); err == nil {
		t.Fatal("a frozen Redis answered")
	}
	if _, err := store.Append(t.Context(), "k", nil, 0, time.Hour); !errors.Is(err, redisstore.ErrDown) {
		t.Errorf("the second call gave %v", err)
	}
	if store.Ping(t.Context()) == nil {
		t.Error("Ping succeeded")
	}
}

func TestRedisMayStartLater(t *testing.T) {
	redis := redistest.Start(t)
	redis.Kill()
	servers := newFleet(t, 2, redis.URL, redisstore.Options{})
	if servers.shares(t) {
		t.Fatal("shared without Redis")
	}
	redis.Restart()
	eventually(t, "sharing starts", func() bool { return servers.shares(t) })
}

func TestAVisitorHangingUpIsNoOutage(t *testing.T) {
	store := connect(t, redistest.Start(t).URL, redisstore.Options{})
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := store.Append(gone, "k", []byte("logout"), 0, time.Hour); err != nil {
		t.Error(err)
	}
}

func TestDamage(t *testing.T) {
	redis := redistest.Start(t)
	// Each script finds the session's key in KEYS[1], with records 0 to 3.
	for name, script := range map[string]string{
		"flushed":          `redis.call('FLUSHALL')`,
		"another type":     `redis.call('SET', KEYS[1], 'junk')`,
		"record missing":   `redis.call('HDEL', KEYS[1], 3)`,
		"record junk":      `redis.call('HSET', KEYS[1], 3, 'junk')`,
		"record cut short": `redis.call('HSET', KEYS[1], 3, redis.call('HGET', KEYS[1], 3):sub(1, 200))`,
		"byte changed": `local v = redis.call('HGET', KEYS[1], 3)
			redis.call('HSET', KEYS[1], 3, v:sub(1, 99) .. string.char((v:byte(100) + 1) % 256) .. v:sub(101))`,
		"record repeated": `redis.call('HSET', KEYS[1], 3, redis.call('HGET', KEYS[1], 1))`,
		"record huge":     `redis.call('HSET', KEYS[1], 3, string.rep('xxxxxxxxx', 1e6))`,
		"counter junk":    `redis.call('HSET', KEYS[1], 'next', 'junk')`,
		"counter huge":    `redis.call('HSET', KEYS[1], 'next', 1e11)`,
		"counter nan":     `redis.call('HSET', KEYS[1], 'first', 'nan', 'bytes', 'inf')`,
	} {
		for _, key := range [][]byte{nil, testKey} {
			redis.Client.FlushAll(t.Context())
			servers := newFleet(t, 2, redis.URL, redisstore.Options{Key: key})
			var v sessiontest.Visitor
			servers.rotate(t, &v, 4)
			if err := redis.Client.Eval(t.Context(), script+" return 1", []string{onlyKey(t, redis)}).Err(); err != nil {
				t.Fatal(name, err)
			}
			redis.Client.ScriptFlush(t.Context())
			sticky := v
			if got := servers.rotate(t, &v, 4); got != 3 {
				t.Errorf("%s: %d of 4 requests resumed, want all but the first", name, got)
			}
			// The server that holds the newest state needs nothing from Redis, and repairs the key.
			sticky.Resume(t, servers[1], page(0))
			if errs := servers[1].Stats().SharedErrors; errs != 0 {
				t.Errorf("%s: %d errors on a server that read no damaged record", name, errs)
			}
		}
	}
}

func TestRedisOutOfMemory(t *testing.T) {
	redis := redistest.Start(t)
	var log journal
	servers := newFleet(t, 2, redis.URL, redisstore.Options{Logger: log.logger()})
	redis.Client.ConfigSet(t.Context(), "maxmemory", "1")
	if servers.shares(t) || !strings.Contains(log.String(), "OOM") {
		t.Errorf("a full Redis went unnoticed; log %q", log.String())
	}
	redis.Client.ConfigSet(t.Context(), "maxmemory", "0")
	if !servers.shares(t) {
		t.Error("sharing did not resume")
	}
}
