package redisstore_test

import (
	"net"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/middleware/redisstore"
)

// A frozen master keeps its connections open, and so redirects nobody. Left alone,
// the client would look at the cluster again only after a minute.
func TestSharingFollowsASilentMastersSuccessor(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for a cluster to form and to fail over")
	}
	t.Parallel()
	do := func(node *redistest.Server, command ...any) string {
		return node.Client.Do(t.Context(), command...).String()
	}
	var nodes [4]*redistest.Server
	for i := range nodes {
		bus := redistest.FreePort(t)
		nodes[i] = redistest.Start(t, "--cluster-enabled", "yes", "--cluster-port", bus,
			"--cluster-node-timeout", "2000", "--repl-diskless-sync-delay", "0")
		host, port, _ := net.SplitHostPort(nodes[i].Addr)
		for _, earlier := range nodes[:i] {
			do(earlier, "CLUSTER", "MEET", host, port, bus)
		}
		if i < 3 {
			do(nodes[i], "CLUSTER", "ADDSLOTSRANGE", i*5462, min(i*5462+5461, 16383))
		}
	}
	silent, successor := nodes[0], nodes[3]
	id := silent.Client.Do(t.Context(), "CLUSTER", "MYID").Val()
	eventually(t, "the replica is taken on", func() bool { return strings.HasSuffix(do(successor, "CLUSTER", "REPLICATE", id), "OK") })
	for _, node := range nodes {
		eventually(t, "the cluster forms", func() bool {
			return strings.Contains(do(node, "CLUSTER", "INFO"), "cluster_state:ok") &&
				strings.Contains(do(node, "CLUSTER", "NODES"), "slave") && strings.Contains(do(successor, "ROLE"), "connected")
		})
	}
	// The silent node is also the only one that the URL names.
	servers := newFleet(t, 2, "redis+cluster://"+silent.Addr, redisstore.Options{Timeout: 250 * time.Millisecond})
	sharesOnAll := func() bool {
		for range 16 {
			if !servers.shares(t) {
				return false
			}
		}
		return true
	}
	eventually(t, "sharing starts", sharesOnAll)
	silent.Pause()
	eventually(t, "sharing resumes", sharesOnAll)
}
