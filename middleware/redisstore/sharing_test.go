package redisstore_test

import (
	"bytes"
	"fmt"
	"io"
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

func TestLog(t *testing.T) {
	store := connect(t, redistest.Start(t).URL, redisstore.Options{})
	add := func(record string, keep int, want int64) {
		t.Helper()
		if got, err := store.Append(t.Context(), "k", []byte(record), keep, time.Hour); got != want || err != nil {
			t.Fatalf("record number %d, error %v; want %d", got, err, want)
		}
	}
	read := func(from int64, want string, wantNext int64) {
		t.Helper()
		records, next, err := store.Read(t.Context(), "k", from)
		if got := string(bytes.Join(records, []byte(","))); got != want || next != wantNext || err != nil {
			t.Fatalf("from %d: %q, next %d, error %v; want %q, %d", from, got, next, err, want, wantNext)
		}
	}
	read(0, "", 0)
	for i, record := range []string{"a", "b\x00", "c"} {
		add(record, 1000, int64(i))
	}
	read(0, "a,b\x00,c", 3)
	read(2, "c", 3)
	read(3, "", 3)
	read(4, "a,b\x00,c", 3)
	add("d", 150, 3)
	read(0, "c,d", 4)
	add("e", 0, 4)
	read(0, "e", 5)
}

// The session outlives several cuts of its log, in memory and in Redis.
func TestRotationSendsWhatOneServerDoes(t *testing.T) {
	redis := redistest.Start(t)
	servers, single := newFleet(t, 2, redis.URL, redisstore.Options{Key: testKey}), session.New(session.Config{})
	shared, alone := session.Request{Learn: true}, session.Request{Learn: true}
	inBefore, outBefore := redis.Traffic()
	sent := 0
	for i := range 200 {
		body := append(page(i), sitegen.Noise(i, 16<<10)...)
		var got, want bytes.Buffer
		_, err := sessiontest.Skim(t, servers[i%2], &shared, &got, body)
		if _, err2 := sessiontest.Skim(t, single, &alone, &want, body); err != nil || err2 != nil || !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Fatalf("page %d: %d bytes from two servers, %d from one; errors %v, %v", i, got.Len(), want.Len(), err, err2)
		}
		sent += got.Len()
	}
	in, out := redis.Traffic()
	if in -= inBefore; in < sent || in > sent*11/10 || out-outBefore > sent*11/10 {
		t.Errorf("%d bytes to Redis and %d from it, for messages of %d", in, out-outBefore, sent)
	}
	if held, err := redis.Client.MemoryUsage(t.Context(), onlyKey(t, redis), 0).Result(); err != nil || held > 3<<20 {
		t.Errorf("Redis holds %d bytes of the %d sent; error %v", held, sent, err)
	}

	// A server that joins this late starts a session that all can follow.
	servers = append(servers, newFleet(t, 1, redis.URL, redisstore.Options{Key: testKey})...)
	for i, want := range []bool{false, true, true} {
		if resumed, err := sessiontest.Skim(t, servers[2-i], &shared, io.Discard, page(i)); resumed != want || err != nil {
			t.Errorf("after a server joined, request %d: resumed %v, error %v", i, resumed, err)
		}
	}
}

func TestStickyClientsReadNothingBack(t *testing.T) {
	redis := redistest.Start(t)
	server := newFleet(t, 1, redis.URL, redisstore.Options{})
	var v sessiontest.Visitor
	server.rotate(t, &v, 2)
	_, before := redis.Traffic()
	for i := range 10 {
		v.Resume(t, server[0], sitegen.Noise(i, 20<<10))
	}
	if _, after := redis.Traffic(); after-before > 10<<10 {
		t.Errorf("Redis sent %d bytes", after-before)
	}
}

func TestSessionsSurviveARestart(t *testing.T) {
	url := redistest.Start(t).URL
	var v sessiontest.Visitor
	newFleet(t, 1, url, redisstore.Options{}).rotate(t, &v, 10)
	restarted := newFleet(t, 1, url, redisstore.Options{})[0]
	v.Resume(t, restarted, page(10))
}

func TestParallelFetchesAcrossServers(t *testing.T) {
	servers := newFleet(t, 3, redistest.Start(t).URL, redisstore.Options{})
	var v sessiontest.Visitor
	v.Get(t, servers[0], page(0))
	for round := range 4 {
		tabs := make([]sessiontest.Visitor, 20)
		var wg sync.WaitGroup
		for i := range tabs {
			tabs[i] = v
			wg.Go(func() {
				if reply := tabs[i].Get(t, servers[i%3], page(i)); !reply.Resumed {
					t.Errorf("round %d, fetch %d: not resumed: %v", round, i, reply.Err)
				}
			})
		}
		wg.Wait()
		v = tabs[round*5]
	}
}

func TestKeysExpire(t *testing.T) {
	redis := redistest.Start(t)
	server := newFleet(t, 1, redis.URL, redisstore.Options{Prefix: "shop:"})[0]
	var v sessiontest.Visitor
	for _, want := range []time.Duration{5 * time.Minute, session.DefaultTTL} {
		v.Get(t, server, page(0))
		key := onlyKey(t, redis)
		if ttl := redis.Client.TTL(t.Context(), key).Val(); ttl > want || ttl < want-time.Minute || !strings.HasPrefix(key, "shop:1:") {
			t.Errorf("key %s lives %v, want %v", key, ttl, want)
		}
	}
	redis.Client.FlushAll(t.Context())
	brief := session.New(session.Config{TTL: 10 * time.Millisecond, Shared: connect(t, redis.URL, redisstore.Options{})})
	v.Get(t, brief, page(0))
	v.Get(t, brief, page(1))
	brief.End(t.Context(), v.ID, v.Owner)
	eventually(t, "the keys expire", func() bool { return len(redis.Client.Keys(t.Context(), "*").Val()) == 0 })
}

func TestEncryption(t *testing.T) {
	redis := redistest.Start(t)
	for _, key := range [][]byte{nil, testKey} {
		redis.Client.FlushAll(t.Context())
		var v sessiontest.Visitor
		wire := v.Get(t, newFleet(t, 1, redis.URL, redisstore.Options{Key: key})[0], page(0)).Wire
		name := onlyKey(t, redis)
		stored := name + fmt.Sprint(redis.Client.HGetAll(t.Context(), name).Val())
		if readable := strings.Contains(stored, string(wire[20:40])); readable != (key == nil) || strings.Contains(stored, v.ID) {
			t.Errorf("key %x: message readable %v, id readable %v", key, readable, strings.Contains(stored, v.ID))
		}
		for _, other := range [][]byte{nil, testKey, make([]byte, 32)} {
			var log journal
			tab, same := v, bytes.Equal(key, other)
			req := tab.Request()
			req.Learn = false
			reply := tab.Do(t, newFleet(t, 1, redis.URL, redisstore.Options{Key: other, Logger: log.logger()})[0], req, page(1))
			if reply.Resumed != same || strings.Contains(log.String(), "keys differ") == same {
				t.Errorf("keys %x and %x: resumed %v, log %q", key, other, reply.Resumed, log.String())
			}
		}
	}
}
