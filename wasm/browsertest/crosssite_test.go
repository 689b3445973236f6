package browsertest

import (
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/negotiate"
)

func TestCrossSiteRequestsKeepTheirCookies(t *testing.T) {
	inBrowsers(t, func(t *testing.T, b *browser) {
		s, other := newSite(t), newSite(t)
		other.head = ""
		s.mux.HandleFunc("/login", func(w http.ResponseWriter, _ *http.Request) {
			w.Header()["Set-Cookie"] = []string{"strict=1; SameSite=Strict", "lax=1; SameSite=Lax"}
			io.WriteString(w, "welcome")
		})
		s.mux.HandleFunc("/target/", func(w http.ResponseWriter, r *http.Request) {
			io.WriteString(w, "<!DOCTYPE html><title>"+r.FormValue("note")+"</title>"+prose("target"))
		})
		other.mux.HandleFunc("/bounce", func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, r.FormValue("to"), http.StatusFound)
		})
		tab := b.open(s)
		ways := map[string]func(url string){
			"link":     tab.follow,
			"redirect": func(url string) { tab.follow(other.url("/bounce?to=" + url)) },
			"noreferrer": func(url string) {
				tab.act(js(`Object.assign(document.createElement("a"), {href: %s, rel: "noreferrer"}).click()`, url))
			},
			"frame": func(url string) {
				tab.run(js(`await new Promise((onload) => document.body.append(Object.assign(document.createElement("iframe"), {src: %s, onload})))`, url))
			},
			"get":  func(url string) { tab.submit("GET", url); tab.want("document.title", "typed") },
			"post": func(url string) { tab.submit("POST", url); tab.want("document.title", "typed") },
		}
		arrive := func(stage string) {
			for name, way := range ways {
				tab.load(other.url("/page/lure"))
				way(s.url("/target/" + stage + "/" + name))
			}
		}

		tab.load("/login")
		arrive("without")
		tab.install()
		tab.visitDense("/page/first")
		arrive("with")

		for name := range ways {
			without, with := s.only("/target/without/"+name), s.only("/target/with/"+name)
			if cookies := with.request.Get("Cookie"); cookies != without.request.Get("Cookie") || strings.Contains(cookies, "strict") {
				t.Errorf("%s: cookies %q, and without the worker %q", name, cookies, without.request.Get("Cookie"))
			}
			if reply := with.reply(); reply != (negotiate.Reply{}) {
				t.Errorf("%s used the session: %+v", name, reply)
			}
			for _, field := range changedFields(without.request, with.request) {
				if !slices.Contains(documentedChanges[b.kind], field) {
					t.Errorf("%s: %s is %q, and without the worker %q; docs/browser.md does not say so", name, field, with.request[field], without.request[field])
				}
			}
		}
		if got := s.only("/target/with/link").request; got.Get("Cookie") != "lax=1" || got.Get(negotiate.PreloadField) == "" {
			t.Errorf("a link from another site did not pass the worker with its Lax cookie: %v", got)
		}
	})
}

// documentedChanges are the fields of a cross-site request that a worker's presence changes.
var documentedChanges = map[string][]string{
	chromium: {negotiate.PreloadField},
	firefox:  {negotiate.PreloadField, "Sec-Fetch-Site", "Sec-Fetch-User", "Sec-Fetch-Storage-Access", "Priority"},
}

func changedFields(a, b http.Header) []string {
	all := a.Clone()
	maps.Copy(all, b)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return slices.Equal(a[name], b[name]) })
}
