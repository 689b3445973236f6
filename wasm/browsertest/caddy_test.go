package browsertest

import (
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/caddytest"
)

// Here the browser talks to Caddy itself, over its HTTPS, so the worker's figures say what came as dense.
func TestCaddy(t *testing.T) {
	program := caddytest.Build(t)
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, host := newSite(t), hostName(siteCount.Add(1))
		s.head = "" // the module adds the script tag
		application := httptest.NewServer(s.mux)
		defer application.Close()
		cert := authority().Write(t, t.TempDir(), host)
		server := caddytest.Start(t, program, "", fmt.Sprintf("https://%s:{$PORT} {\ntls %s %s\ndense\nreverse_proxy %s\n}",
			host, cert.CertFile, cert.KeyFile, application.URL))
		s.origin = "https://" + host + ":" + server.Port

		tab := b.open(s)
		tab.install()
		var got stats
		for n, path := range []string{"/page/1", "/page/2", "/page/1?again"} {
			var offer string
			tab.eval(preloadValue, &offer)
			tab.follow(path)
			tab.want(`document.querySelector("p").textContent`, prose(strings.TrimSuffix(path, "?again")))
			tab.waitFor(js(preloadValue+" != %s", offer))
			if got = tab.stats(); len(got.Responses) != n+1 || got.Responses[n].URL != s.url(path) {
				t.Fatalf("after %s the worker has decoded %+v", path, got.Responses)
			}
		}
		// Only a session that goes on can send a page again in so few bytes.
		if again := got.Responses[2]; again.Wire > again.Plain/20 {
			t.Errorf("a page that the session holds came as %+v", again)
		}
	})
}
