package compat

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/redistest"
	"github.com/densehttp/dense/internal/testkit/release"
	"github.com/densehttp/dense/negotiate"
)

var publishedCodes = []string{"detdc", "dscdc", "dletdc", "dv2v"}

// oneSession has a client fetch one page from each server in turn, through a
// load balancer. All must arrive whole, and each continue the session of the first.
func oneSession(t *testing.T, client string, servers []*command.Server, code string, flags ...string) {
	t.Helper()
	var count atomic.Int32
	replies := make(chan string, len(servers))
	balancer := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			server, _ := url.Parse(servers[int(count.Add(1)-1)%len(servers)].URL)
			r.SetURL(server)
			r.Out.Host = r.In.Host
		},
		ModifyResponse: func(resp *http.Response) error {
			select {
			case replies <- resp.Header.Get(negotiate.SessionField):
			default:
				t.Error("the client repeated a request")
			}
			return nil
		},
	})
	defer balancer.Close()

	urls, want := visit(balancer.URL, len(servers))
	if release.Run(t, "", client, slices.Concat([]string{"get", "--code", code}, flags, urls)...) != want {
		t.Fatal("the pages did not arrive as they were sent")
	}
	var previous negotiate.Reply
	for n := range servers {
		field := <-replies
		reply, _ := negotiate.ParseReply(field)
		if reply.Child == "" || reply.Base != previous.Child || reply.Code != code {
			t.Fatalf("in code %q, page %d has the reply %q, which does not continue from %q", cmp.Or(code, "default"), n, field, previous.Child)
		}
		previous = reply
	}
}

func TestClientsReadTheOtherServer(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		for _, pair := range []struct{ client, server release.Version }{{old, today}, {today, old}} {
			t.Run(pair.client.Name+" reads "+pair.server.Name, func(t *testing.T) {
				client := pair.client.Command(t)
				server := command.Start(t, pair.server.Command(t), "proxy", application(t), "--codes", strings.Join(publishedCodes, ","))
				for _, code := range append(publishedCodes, "") {
					oneSession(t, client, slices.Repeat([]*command.Server{server}, 4), code)
				}
			})
		}
	})
}

// Each replica first meets a session as records that only the other has written.
func TestReplicasShareRedis(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		before, now := old.Command(t), today.Command(t)
		for name, key := range map[string]string{"plain": "", "encrypted": strings.Repeat("5a", 32)} {
			t.Run(name, func(t *testing.T) {
				redis := redistest.Start(t)
				t.Setenv("DENSE_REDIS_KEY", key)
				t.Setenv("DENSE_REDIS_PREFIX", "site:")
				args := []string{
					"proxy", application(t), "--redis", redis.URL, "--redis-timeout", "30s",
					"--identity-cookie", "user,cart", "--codes", strings.Join(publishedCodes, ","),
				}
				a, b := command.Start(t, before, args...), command.Start(t, now, args...)
				for _, turns := range [][]*command.Server{{a, a, a, b, b, a, b}, {b, b, b, a, a, b, a}} {
					for _, code := range append(publishedCodes, "") {
						oneSession(t, before, turns, code)
					}
					oneSession(t, now, turns, "")
					oneSession(t, now, turns, "", "-H", "Cookie: user=ada; theme=dark")
					oneSession(t, now, turns, "", "-H", "Authorization: Bearer ada")
				}
			})
		}
	})
}
