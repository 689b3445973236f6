package redisstore_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/middleware/internal/session"
	"github.com/densehttp/dense/middleware/internal/sessiontest"
	"github.com/densehttp/dense/middleware/redisstore"
)

// logouts are the ways in which a server can learn that a visitor has left.
var logouts = map[string]func(*testing.T, *session.Store, sessiontest.Visitor){
	"by id and owner": func(t *testing.T, s *session.Store, v sessiontest.Visitor) { s.End(t.Context(), v.ID, v.Owner) },
	"by id":           func(t *testing.T, s *session.Store, v sessiontest.Visitor) { s.EndID(t.Context(), v.ID) },
	"by owner":        func(t *testing.T, s *session.Store, v sessiontest.Visitor) { s.EndOwner(t.Context(), v.Owner) },
}

func changeIdentity(t *testing.T, s *session.Store, v sessiontest.Visitor) {
	v.Owner = "the next user"
	req := v.Request()
	req.Learn = false
	if v.Do(t, s, req, page(0)).Resumed {
		t.Error("another owner resumed the session")
	}
}

func held(s *session.Store) int {
	stats := s.Stats()
	return stats.New + stats.Active + stats.Idle
}

func TestALogoutReachesEveryCopy(t *testing.T) {
	ways := map[string]func(*testing.T, *session.Store, sessiontest.Visitor){"by a changed identity": changeIdentity}
	maps.Copy(ways, logouts)
	for name, logOut := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			redis := redistest.Start(t)
			servers := newFleet(t, 4, redis.URL, redisstore.Options{})
			v, other := sessiontest.Visitor{Owner: "ann"}, sessiontest.Visitor{Owner: "bob"}
			servers[:3].rotate(t, &v, 6)
			servers[1].Sleep()
			other.Get(t, servers[0], []byte("hello"))

			logOut(t, servers[3], v)
			for _, key := range redis.Client.Keys(t.Context(), "*").Val() {
				if stored := fmt.Sprint(redis.Client.HGetAll(t.Context(), key).Val()); len(stored) > 500 {
					t.Errorf("%s still holds %d bytes", key, len(stored))
				}
			}
			for i, server := range servers[:2] {
				if replayed := v; replayed.Get(t, server, page(0)).Resumed {
					t.Errorf("server %d went on with the session", i)
				}
			}
			eventually(t, "a server that is not asked deletes its copy", func() bool { return held(servers[2]) == 0 })
			other.Resume(t, servers[1], page(1))
			again := sessiontest.Visitor{Owner: v.Owner}
			if got := servers.rotate(t, &again, 4); got != 3 {
				t.Errorf("after the next login, %d of 3 requests resumed", got)
			}
		})
	}
}

// Responses that are not learned keep a session alive on its server, and not in Redis.
func TestALogoutReachesACopyWhoseKeysAreGone(t *testing.T) {
	redis := redistest.Start(t)
	for name, logOut := range logouts {
		for pages := 1; pages <= 3; pages++ {
			for _, noticed := range []bool{false, true} {
				servers, v := newFleet(t, 2, redis.URL, redisstore.Options{}), sessiontest.Visitor{Owner: "ann"}
				servers[:1].rotate(t, &v, pages)
				unlearned := v.Request()
				unlearned.Learn = false
				v.Do(t, servers[0], unlearned, page(0))
				redis.Client.FlushAll(t.Context())
				if noticed && !v.Do(t, servers[0], unlearned, page(0)).Resumed {
					t.Error("the server lost its copy with Redis's")
				}
				if logOut(t, servers[1], v); v.Get(t, servers[0], page(0)).Resumed {
					t.Errorf("%s after %d pages (loss noticed: %v): the session went on", name, pages, noticed)
				}
			}
		}
	}
}

func TestALogoutOvertakesAResponse(t *testing.T) {
	redis := redistest.Start(t)
	for pages := range 3 {
		redis.Client.FlushAll(t.Context())
		servers, v := newFleet(t, 2, redis.URL, redisstore.Options{}), sessiontest.Visitor{Owner: "ann"}
		servers[:1].rotate(t, &v, pages)
		r, err := servers[0].Begin(t.Context(), v.Request(), io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		servers[1].EndOwner(t.Context(), v.Owner)
		sessiontest.Finish(t, r, page(9))
		if stored := fmt.Sprint(redis.Client.HGetAll(t.Context(), onlyKey(t, redis)).Val()); len(stored) > 100 || held(servers[0]) != 0 {
			t.Errorf("after %d pages: Redis holds %d bytes, and the server %d sessions", pages, len(stored), held(servers[0]))
		}
	}
}

func TestALogoutOutlastsAnOutage(t *testing.T) {
	for name, logOut := range logouts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			redis := redistest.Start(t)
			servers, v := newFleet(t, 2, redis.URL, redisstore.Options{}), sessiontest.Visitor{Owner: "ann"}
			servers.rotate(t, &v, 4)
			redis.Client.ConfigSet(t.Context(), "min-replicas-to-write", "1")
			logOut(t, servers[1], v)
			if replayed := v; replayed.Get(t, servers[1], page(0)).Resumed {
				t.Error("the server took the session back from Redis")
			}
			redis.Client.ConfigSet(t.Context(), "min-replicas-to-write", "0")
			eventually(t, "the other server deletes its copy", func() bool { return held(servers[0]) == 0 })
		})
	}
}

func TestTheSealIsTheSameOnEveryServer(t *testing.T) {
	redis := redistest.Start(t)
	for _, pointers := range []string{"kept", "absent, as an earlier release leaves them"} {
		servers, v := newFleet(t, 3, redis.URL, redisstore.Options{}), sessiontest.Visitor{Owner: "ann"}
		first := v.Get(t, servers[0], page(0)).Key
		if pointers != "kept" {
			redis.Client.Del(t.Context(), redis.Client.Keys(t.Context(), "*:id:*").Val()...)
			first = v.Resume(t, servers[1], page(0)).Key
		}
		for i := range 6 {
			if got := v.Resume(t, servers[i%3], page(i)).Key; len(got) != 16 || !bytes.Equal(got, first) {
				t.Errorf("pointers %s, request %d: seal %x, want %x", pointers, i, got, first)
			}
			servers[i%2].Sleep()
		}
		servers[2].EndID(t.Context(), v.ID)
		for _, key := range redis.Client.Keys(t.Context(), "*").Val() {
			if strings.Contains(fmt.Sprint(redis.Client.HGetAll(t.Context(), key).Val()), string(first)) {
				t.Errorf("%s keeps the seal after a logout", key)
			}
		}
	}
}

func TestAKeyDisguisesOwners(t *testing.T) {
	redis := redistest.Start(t)
	for _, key := range [][]byte{nil, testKey, testKey, make([]byte, 32)} {
		v := sessiontest.Visitor{Owner: "Basic YW5uOnNlY3JldA=="}
		v.Get(t, newFleet(t, 1, redis.URL, redisstore.Options{Key: key})[0], page(0))
	}
	names := redis.Client.Keys(t.Context(), "*:owner:*").Val()
	if len(names) != 3 || redis.Client.TTL(t.Context(), names[0]).Val() < time.Hour {
		t.Errorf("want one lasting log for each key, got %q", names)
	}
}
