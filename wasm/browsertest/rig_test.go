package browsertest

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// The rig's own promises: both transports work in each engine, and its trust goes no further than its own certificates.
func TestRig(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		s := newSite(t)
		s.head = ""
		tab := b.open(s)
		tab.load("/page/a")
		tab.visit("/page/b")
		protocol := map[bool]string{false: "http/1.1", true: "h2"}[secure(t)]
		tab.want(`[isSecureContext, performance.getEntriesByType("navigation")[0].nextHopProtocol]`, []any{true, protocol})

		const reaches = `fetch(%s, {mode: "no-cors"}).then(() => true, () => false)`
		if secure(t) {
			stranger := httptest.NewUnstartedServer(http.NotFoundHandler())
			stranger.Config.ErrorLog = s.server.Config.ErrorLog
			stranger.StartTLS()
			defer stranger.Close()
			tab.want(js(reaches, s.hostFor(stranger.Listener)), false)
			tab.want(js(reaches, newSite(t).url("/text/a")), true)
		}

		scheme, _, _ := strings.Cut(s.origin, ":")
		outside := "outside.invalid:8443"
		tab.eval(js(reaches, scheme+"://"+outside), nil)
		if _, ok := b.refused.LoadAndDelete(outside); !ok {
			t.Error("a request for another host did not go to the proxy that refuses it")
		}
	})
}
