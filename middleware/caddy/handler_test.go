package caddy

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func TestClientsAreThoseThatTrustedProxiesName(t *testing.T) {
	for trusted, want := range map[string]string{"192.0.2.0/24": "203.0.113.7", "10.0.0.0/8": "192.0.2.1"} {
		server := serverTrusting(t, trusted)
		r := httptest.NewRequest(http.MethodGet, "/", nil) // from 192.0.2.1
		r.Header.Set("X-Forwarded-For", "203.0.113.7")
		r = caddyhttp.PrepareRequest(r, caddy.NewReplacer(), httptest.NewRecorder(), server)
		if got := new(Handler).options().ClientAddr(r); got != want {
			t.Errorf("trusting %s, the client is %s, want %s", trusted, got, want)
		}
	}
}

// serverTrusting has Caddy prepare a server, which does not listen.
func serverTrusting(t *testing.T, ranges string) *caddyhttp.Server {
	t.Helper()
	for _, name := range []string{"XDG_DATA_HOME", "XDG_CONFIG_HOME"} {
		t.Setenv(name, t.TempDir())
	}
	ctx, err := caddy.ProvisionContext(&caddy.Config{AppsRaw: caddy.ModuleMap{
		"http": []byte(`{"servers": {"only": {"trusted_proxies": {"source": "static", "ranges": ["` + ranges + `"]}}}}`),
	}})
	check(t, err)
	app, err := ctx.App("http")
	check(t, err)
	return app.(*caddyhttp.App).Servers["only"]
}
