package bench

import (
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/need"
)

func TestCrawlFindsWhatScriptsLoadAndSendsNothingElse(t *testing.T) {
	if testing.Short() {
		t.Skip("browser tests do not run with -short")
	}
	other, otherURL := serve(t, nil)
	s, start := serve(t, map[string]string{
		"/robots.txt": "User-agent: *\nDisallow: /private/\n",
		"/":           `<html><script src=/loader.js></script><a href=/second>next</a><img src=/image><iframe src=/frame></iframe>`,
		"/second":     `<html><script src=/loader.js></script><script>location = "/elsewhere"</script>`,
		"/loader.js": `const add = (tag, fields) => document.head.append(Object.assign(document.createElement(tag), fields));
			alert("hello");
			if (!localStorage.chunk) add("script", { src: "/chunk" + 1 + ".js" });
			for (const src of ["/logout", "/private/x.js", "` + otherURL + `/x.js"]) add("script", { src });
			fetch("/api"); fetch("/api", { method: "POST" }); navigator.sendBeacon("/beacon");
			new WebSocket(location.origin.replace("http", "ws") + "/socket");
			new Worker(URL.createObjectURL(new Blob(["fetch('" + location.origin + "/from-worker')"])));`,
		"/chunk1.js": `add("link", { rel: "stylesheet", href: "/late.css" }); setTimeout(() => (localStorage.chunk = 1), 2000)`,
		"/late.css":  `p { color: red }`,
	})
	v, warnings, err := runCrawl(t, Crawler{Pages: 2, Browser: need.Program(t, "chromium", "chromium-browser", "google-chrome")}, start)
	if err != nil || !v.AllAssets {
		t.Fatalf("got %v and the warnings %s", err, warnings)
	}
	if first, second := v.Site.Pages[0].Needs, v.Site.Pages[1].Needs; !slices.Equal(first, []string{"/loader.js", "/chunk1.js", "/late.css"}) || !slices.Equal(second, first[:1]) {
		t.Errorf("the pages need %q and %q", first, second)
	}
	if got := strings.Join(s.asked, " "); got != "/robots.txt / /second /loader.js /chunk1.js /late.css" || len(other.asked) > 0 {
		t.Errorf("the site was asked for %s, and another for %q", got, other.asked)
	}
}

func TestCrawlGoesOnWithoutItsBrowser(t *testing.T) {
	_, start := serve(t, map[string]string{"/": `<html><script src=/a.js></script>`, "/a.js": "a()"})
	for browser, want := range map[string]string{"": "", need.Program(t, "false"): "does not start"} {
		v, warnings, err := runCrawl(t, Crawler{Pages: 1, Browser: browser}, start)
		if err != nil || v.AllAssets || len(v.Site.Assets) != 1 || !strings.Contains(warnings, want) {
			t.Errorf("%q: got %+v, %v and the warnings %q", browser, v, err, warnings)
		}
	}
}
