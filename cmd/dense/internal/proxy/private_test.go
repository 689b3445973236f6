package proxy

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/densehttp/dense/cmd/dense/internal/forwarded"
)

// byConnection logs a connection in after two steps, and answers with its user.
func byConnection() http.HandlerFunc {
	var users sync.Map
	return func(w http.ResponseWriter, r *http.Request) {
		user, challenged := users.Load(r.RemoteAddr)
		switch words := strings.Fields(r.Header.Get("Authorization")); {
		case len(words) == 2 && words[1] == "begin":
			users.Store(r.RemoteAddr, "")
		case len(words) == 2 && challenged:
			users.Store(r.RemoteAddr, words[1])
			io.WriteString(w, words[1])
		case challenged:
			io.WriteString(w, user.(string))
		}
	}
}

// caller has one connection to the proxy.
type caller struct {
	rig
	transport *http.Transport
}

func (r rig) newCaller() caller {
	transport := &http.Transport{MaxConnsPerHost: 1}
	r.t.Cleanup(transport.CloseIdleConnections)
	return caller{r, transport}
}

func (c caller) whoAmI(authorization string) string {
	req, _ := http.NewRequestWithContext(c.t.Context(), http.MethodGet, c.front.URL, nil)
	if authorization != "" {
		req.Header.Set("Authorization", authorization)
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		c.t.Fatal(err)
	}
	defer resp.Body.Close()
	user, _ := io.ReadAll(resp.Body)
	return string(user)
}

func TestAuthenticatedConnectionsStayPrivate(t *testing.T) {
	for _, scheme := range []string{"NTLM ", "negotiate\t", "Kerberos "} {
		r := newRig(t, Config{}, "", byConnection())
		a, b, stranger := r.newCaller(), r.newCaller(), r.newCaller()
		got := []string{
			stranger.whoAmI(""), a.whoAmI(scheme + "begin"), b.whoAmI(scheme + "begin"), a.whoAmI(scheme + "a"), b.whoAmI(scheme + "b"),
			stranger.whoAmI(""), a.whoAmI(""), b.whoAmI(""), r.newCaller().whoAmI(""),
		}
		if got := strings.Join(got, ","); got != ",,,a,b,,a,b," {
			t.Errorf("%s: the users were %q", scheme, got)
		}

		a.transport.CloseIdleConnections()
		b.transport.CloseIdleConnections()
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		for left := true; left && ctx.Err() == nil; time.Sleep(time.Millisecond) {
			left = false
			r.proxy.pools.private.Range(func(_, _ any) bool { left = true; return false })
		}
		if ctx.Err() != nil {
			t.Errorf("%s: upstream connections outlive their clients", scheme)
		}
		cancel()
	}
}

func TestLoginDoesNotStickToAFrontProxysConnection(t *testing.T) {
	trusted, _ := forwarded.ParseTrusted([]string{"127.0.0.1"})
	front := newRig(t, Config{Trusted: trusted}, "", byConnection()).newCaller()
	front.whoAmI("NTLM begin")
	if first, next := front.whoAmI("NTLM a"), front.whoAmI(""); first != "a" || next != "" {
		t.Errorf("the users were %q and %q", first, next)
	}
}
