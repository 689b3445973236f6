package redisstore_test

import (
	"crypto/tls"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/certtest"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/middleware/redisstore"
)

func TestBadSettings(t *testing.T) {
	for _, c := range []struct {
		url  string
		opts redisstore.Options
		want string
	}{
		{url: "", want: "must begin with"},
		{url: "localhost:6379", want: "must begin with"},
		{url: "127.0.0.1:6379", want: "want redis://"},
		{url: "http://:hunter2@localhost", want: "must begin with"},
		{url: "redis://", want: "no host"},
		{url: "redis://:hunter2%@localhost", want: "percent-encode"},
		{url: "redis://user:123/hunter2@localhost", want: "percent-encode"},
		{url: "redis://:hunter2@localhost/x", want: "database"},
		{url: "redis+cluster://:hunter2@localhost?nonsense=1", want: "nonsense"},
		{url: "redis://localhost", opts: redisstore.Options{TLS: new(tls.Config)}, want: "rediss"},
		{url: "redis://localhost", opts: redisstore.Options{Key: []byte("hunter2")}, want: "Options.Key"},
		{url: "redis://localhost", opts: redisstore.Options{Key: []byte{}}, want: "Options.Key"},
		{url: "redis://localhost", opts: redisstore.Options{Timeout: -1}, want: "Options.Timeout"},
	} {
		if _, err := redisstore.New(c.url, c.opts); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: error %v; want %q in it, and no secret", c.url, err, c.want)
		}
	}
}

// addUser adds the user "dense", with the rights that docs/sessions.md lists.
func addUser(t *testing.T, redis *redistest.Server, more ...string) {
	t.Helper()
	rights := strings.Fields("on ~dense:* +ping +select +eval +evalsha +hget +hmget +hset +hdel +hstrlen +pexpire +unlink")
	if err := redis.Client.ACLSetUser(t.Context(), "dense", append(rights, more...)...).Err(); err != nil {
		t.Fatal(err)
	}
}

func TestPasswordsAndSockets(t *testing.T) {
	redis := redistest.Start(t)
	if !newFleet(t, 2, "unix://"+redis.Client.Options().Addr, redisstore.Options{}).shares(t) {
		t.Error("not shared over a Unix socket")
	}
	const password = "p@ss/w:rd#1"
	addUser(t, redis, ">"+password)
	redis.Client.ConfigSet(t.Context(), "requirepass", password)
	for user, want := range map[*url.Userinfo]bool{
		url.UserPassword("", password):      true,
		url.UserPassword("dense", password): true,
		url.UserPassword("", "hunter2"):     false,
		nil:                                 false,
	} {
		var log journal
		u := url.URL{Scheme: "redis", User: user, Host: redis.Addr, Path: "/2"}
		got := newFleet(t, 2, u.String(), redisstore.Options{Logger: log.logger()}).shares(t)
		if got != want || (log.String() == "") != want || strings.Contains(log.String(), "hunter2") {
			t.Errorf("%s: shared %v, log %q", u.Redacted(), got, log.String())
		}
	}
}

func TestTLS(t *testing.T) {
	cert, port := certtest.Write(t, t.TempDir()), redistest.FreePort(t)
	redistest.Start(t, "--port", "0", "--tls-port", port,
		"--tls-cert-file", cert.CertFile, "--tls-key-file", cert.KeyFile, "--tls-auth-clients", "no")
	url := "rediss://127.0.0.1:" + port
	if !newFleet(t, 2, url, redisstore.Options{TLS: cert.Client()}).shares(t) {
		t.Error("not shared over TLS")
	}
	if err := connect(t, url, redisstore.Options{}).Ping(t.Context()); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("an untrusted certificate gave %v", err)
	}
}

func TestCluster(t *testing.T) {
	t.Parallel()
	var nodes [2]*redistest.Server
	var bus string
	for i := range nodes {
		bus = redistest.FreePort(t)
		nodes[i] = redistest.Start(t, "--cluster-enabled", "yes", "--cluster-port", bus)
		addUser(t, nodes[i], ">secret", "+cluster|slots", "+command")
		if err := nodes[i].Client.Do(t.Context(), "CLUSTER", "ADDSLOTSRANGE", i*8192, i*8192+8191).Err(); err != nil {
			t.Fatal(err)
		}
	}
	host, port, _ := net.SplitHostPort(nodes[1].Addr)
	if err := nodes[0].Client.Do(t.Context(), "CLUSTER", "MEET", host, port, bus).Err(); err != nil {
		t.Fatal(err)
	}
	for _, node := range nodes {
		eventually(t, "the cluster forms", func() bool {
			return strings.Contains(node.Client.ClusterInfo(t.Context()).Val(), "cluster_state:ok")
		})
	}
	for _, url := range []string{"redis+cluster://dense:secret@" + nodes[0].Addr, nodes[1].URL + "?addr=" + nodes[0].Addr} {
		servers := newFleet(t, 2, url, redisstore.Options{})
		for range 15 {
			if !servers.shares(t) {
				t.Fatal("not shared through", url)
			}
		}
	}
	for i, node := range nodes {
		if node.Client.DBSize(t.Context()).Val() == 0 {
			t.Errorf("node %d holds none of 30 sessions", i)
		}
	}

	var log journal
	mistaken := newFleet(t, 1, nodes[0].URL, redisstore.Options{Logger: log.logger()})
	eventually(t, "a plain URL gets a hint", func() bool {
		mistaken.shares(t)
		return strings.Contains(log.String(), "redis+cluster://")
	})

	// Pages keep arriving while a node is frozen.
	servers := newFleet(t, 2, "redis+cluster://"+nodes[0].Addr, redisstore.Options{Timeout: 250 * time.Millisecond})
	eventually(t, "sharing starts", func() bool { return servers.shares(t) })
	nodes[1].Pause()
	eventually(t, "a session lands on the frozen node", func() bool { return !servers.shares(t) })
	nodes[1].Resume()
	eventually(t, "sharing resumes", func() bool { return servers.shares(t) })
}
