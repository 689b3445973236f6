package bench

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// site serves pages by request URI, and notes what it is asked for. A page that
// starts with a status is sent with it, and with the rest as its Location.
type site struct {
	pages map[string]string
	mu    sync.Mutex
	asked []string
}

func (s *site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.asked = append(s.asked, r.URL.RequestURI())
	s.mu.Unlock()
	page, ok := s.pages[r.URL.RequestURI()]
	first, rest, _ := strings.Cut(page, " ")
	switch status, err := strconv.Atoi(first); {
	case r.UserAgent() != userAgent || len(r.Cookies()) > 0:
		w.WriteHeader(http.StatusBadRequest)
	case !ok:
		http.NotFound(w, r)
	case err == nil:
		w.Header().Set("Location", rest)
		w.WriteHeader(status)
	default:
		http.SetCookie(w, &http.Cookie{Name: "visitor", Value: "1"})
		io.WriteString(w, page)
	}
}

func serve(t *testing.T, pages map[string]string) (*site, string) {
	s := &site{pages: pages}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	return s, server.URL
}

// runCrawl returns the visit and the warnings.
func runCrawl(t *testing.T, c Crawler, start string) (v *Visit, warnings string, err error) {
	c.Progress = func(int, string) {}
	c.Warn = func(message string) { warnings += message + "\n" }
	v, err = c.Crawl(t.Context(), must(url.Parse(start)))
	return v, warnings, err
}

func linking(targets ...string) string {
	page := "<html>"
	for _, target := range targets {
		page += fmt.Sprintf("<a href=%q>link</a>", target)
	}
	return page
}

func TestCrawlKeepsToItsOriginAndTheRules(t *testing.T) {
	other, otherURL := serve(t, nil)
	home := linking("a#top", "a", otherURL+"/x", "/away", "/private/x", "/sneak", "/gone", "/photo.jpg", "/image",
		"/index.html", "/moved", "/again", "mailto:a@example.com") + `<A REL="external NoFollow" href=/cart>`
	s, start := serve(t, map[string]string{
		"/robots.txt": "User-agent: *\nDisallow: /private/\n",
		"/":           home,
		"/index.html": home,
		"/a":          linking("/", "/deep?q=1"),
		"/away":       "302 " + otherURL,
		"/sneak":      "302 /private/y",
		"/image":      "\x89PNG\r\n\x1a\n",
		"/moved":      "301 /dir/b",
		"/again":      "301 /a",
		"/dir/b":      linking("c"),
		"/dir/c":      "<html>c",
		"/deep?q=1":   "<html>deep",
	})
	v, warnings, err := runCrawl(t, Crawler{Pages: 30}, start)
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"/", "/a", "/dir/b", "/deep?q=1", "/dir/c"}; !slices.Equal(pageNames(v), want) {
		t.Errorf("got pages %q, want %q", pageNames(v), want)
	}
	want := strings.Fields("/robots.txt / /a /away /sneak /gone /image /index.html /moved /dir/b /again /deep?q=1 /dir/c")
	if !slices.Equal(s.asked, want) || len(other.asked) > 0 {
		t.Errorf("asked for %q, and elsewhere for %q; want %q", s.asked, other.asked, want)
	}
	if !strings.Contains(warnings, "skipping /gone: status 404") {
		t.Errorf("warnings:\n%s", warnings)
	}
}

func TestCrawlStops(t *testing.T) {
	var dead []string
	for i := range 100 {
		dead = append(dead, fmt.Sprint("/dead", i))
	}
	for name, c := range map[string]struct {
		pages           map[string]string
		found, requests int
	}{
		"at the limit":    {map[string]string{"/": linking("a", "b", "c"), "/a": "a", "/b": "b", "/c": "c"}, 3, 4},
		"when told to":    {map[string]string{"/": linking("a", "b"), "/a": "429", "/b": "b"}, 1, 3},
		"among dead ends": {map[string]string{"/": linking(dead...)}, 1, 3*requestsPerPage + spareRequests},
	} {
		s, start := serve(t, c.pages)
		if v, _, err := runCrawl(t, Crawler{Pages: 3}, start); err != nil || len(v.Pages) != c.found || len(s.asked) != c.requests {
			t.Errorf("%s: %+v and %v after asking for %q", name, v, err, s.asked)
		}
	}
}

func TestCrawlFailsWithoutAFirstPage(t *testing.T) {
	_, otherURL := serve(t, nil)
	for want, pages := range map[string]map[string]string{
		"status 404":                  nil,
		"robots.txt forbids it":       {"/robots.txt": "User-agent: dense-bench\nDisallow: /", "/": "x"},
		"robots.txt: status 500":      {"/robots.txt": "500", "/": "x"},
		"asks for 1h0m0s":             {"/robots.txt": "User-agent: *\nCrawl-delay: 3600", "/": "x"},
		"another origin, " + otherURL: {"/robots.txt": "301 " + otherURL, "/": "301 " + otherURL},
		"redirects in a loop":         {"/": "302 /a", "/a": "302 /"},
	} {
		_, start := serve(t, pages)
		start = strings.Replace(start, "://", "://user:secret@", 1)
		if _, _, err := runCrawl(t, Crawler{Pages: 3}, start); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCrawlOfOnesOwnStagingSite(t *testing.T) {
	s := &site{pages: map[string]string{"/robots.txt": "User-agent: *\nDisallow: /", "/a": "a"}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("X-Robots-Tag", "none")
		s.ServeHTTP(w, r)
	}))
	defer server.Close()
	s.pages["/"] = linking(server.URL + "/a")
	v, _, err := runCrawl(t, Crawler{Pages: 3, IgnoreRobots: true}, strings.Replace(server.URL, "://", "://user:secret@", 1))
	if err != nil || len(v.Pages) != 2 || strings.Contains(v.Name, "secret") {
		t.Errorf("got %+v and %v", v, err)
	}
}

// RoundTrip lets a site answer without a socket, and so on a fake clock.
func (s *site) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w.Result(), nil
}

func TestCrawlWaitsBetweenRequests(t *testing.T) {
	for robots, want := range map[string]time.Duration{"User-agent: *\nCrawl-delay: 1": 4 * time.Second, "User-agent: *\nCrawl-delay: 5": 10 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			s := &site{pages: map[string]string{"/robots.txt": robots, "/": linking("a"), "/a": "a"}}
			start := time.Now()
			if _, _, err := runCrawl(t, Crawler{Pages: 3, Delay: 2 * time.Second, Transport: s}, "http://localhost/"); err != nil || time.Since(start) != want {
				t.Errorf("%q: three requests took %v (%v), want %v", robots, time.Since(start), err, want)
			}
		})
	}
}

func TestLinks(t *testing.T) {
	for page, want := range map[string]string{
		"<a href=' a b?c d '>":                                       "/dir/a%20b?c%20d",
		"<a href=?x=1&amp;y=2><a name=top><a download href=z>":       "/dir/page?x=1&y=2",
		"<base href=/other/><base href=/ignored/><a href=a>":         "/other/a",
		"<!-- <a href=a> --><script>'<a href=b>'</script>":           "",
		"<a href=a><meta name=ROBOTS content='noindex,nofollow'>":    "",
		"<meta charset=windows-1251><a href=\xff>":                   "/dir/%D1%8F",
		strings.Repeat(" ", 2000) + "<a href=я>":                     "/dir/%D1%8F",
		"\xff\xfe<\x00a\x00 \x00h\x00r\x00e\x00f\x00=\x00a\x00>\x00": "/dir/a",
	} {
		var got []string
		if o := readOutline(must(url.Parse("http://localhost/dir/page")), nil, []byte(page)); !o.nofollow {
			for _, l := range o.links {
				got = append(got, l.RequestURI())
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %q, want %q", strings.TrimSpace(page), got, want)
		}
	}
}

func TestCrawlGetsTheScriptsAndStylesOfItsOrigin(t *testing.T) {
	other, otherURL := serve(t, nil)
	s, start := serve(t, map[string]string{
		"/": `<html><link rel=stylesheet href=css/a.css><link rel=icon href=i.png><script src=/old.js nomodule></script><a href=b>b</a>
			<script type=module src="/m.js?v=1"></script><script src=` + otherURL + `/x.js></script><link rel=preload as=script href=/moved.js>`,
		"/b":         "<html><link rel=stylesheet href=/css/a.css><script src=/gone.js></script>",
		"/css/a.css": `@import url("b.css");`,
		"/css/b.css": `@import 'a.css';`,
		"/m.js?v=1":  `import{a as b}from"./part.js";import("./later.js");import "` + otherURL + `/y.js"`,
		"/part.js":   "export const a = 1",
		"/moved.js":  "302 /final.js",
		"/final.js":  "final()",
	})
	v, warnings, err := runCrawl(t, Crawler{Pages: 5, IgnoreRobots: true}, start)
	if err != nil {
		t.Fatal(err)
	}
	want := strings.Fields("/ /b /css/a.css /m.js?v=1 /moved.js /final.js /gone.js /css/b.css /part.js")
	if !slices.Equal(s.asked, want) || len(other.asked) > 0 || len(v.Site.Assets) != 5 || len(v.Pages) != 2 {
		t.Errorf("asked for %q, and elsewhere for %q; kept %d", s.asked, other.asked, len(v.Site.Assets))
	}
	if !strings.Contains(warnings, "skipping /gone.js: status 404") {
		t.Errorf("warnings:\n%s", warnings)
	}
}

func TestCrawlKeepsTheHostForForms(t *testing.T) {
	for form, want := range map[string]string{"method=POST": "--keep-host", "action=/search": "", "method=post action=//other.example/": ""} {
		_, start := serve(t, map[string]string{"/": "<html><form " + form + " >"})
		if v, _, err := runCrawl(t, Crawler{Pages: 1}, start); err != nil || strings.Join(v.Flags, " ") != want {
			t.Errorf("%s: got %+v and %v", form, v, err)
		}
	}
}
