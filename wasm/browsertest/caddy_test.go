package browsertest

import (
	"fmt"
	"net/http/httptest"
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
		for n := range 3 {
			var offer string
			tab.eval(preloadValue, &offer)
			path := fmt.Sprint("/page/", n)
			tab.follow(path)
			tab.want(`document.querySelector("p").textContent`, prose(path))
			tab.waitFor(js(preloadValue+" != %s", offer))
			if got := tab.stats().Responses; len(got) != n+1 || got[n].URL != s.url(path) {
				t.Fatalf("after %s the worker has decoded %+v", path, got)
			}
		}
		// Only a session that goes on can send a page's text again in so few bytes.
		tab.want("("+fetchText("/page/2?again")+").length > 0", true)
		tab.waitFor(`(await dense.stats()).responses.length == 4`)
		if again := tab.stats().Responses[3]; again.Wire > again.Plain/20 {
			t.Errorf("a page that the session holds came as %+v", again)
		}
	})
}
