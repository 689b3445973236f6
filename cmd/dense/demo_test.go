package main

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func TestDemo(t *testing.T) {
	site := startSite(t, "demo")

	t.Run("links lead to pages", func(t *testing.T) {
		v := newVisitor(t)
		queue, seen := []string{"/pkg/bufio", "/src/bufio/scan.go"}, map[string]bool{}
		if !testing.Short() {
			queue = append(queue, "/") // which lists every package
		}
		for _, path := range queue {
			for _, link := range regexp.MustCompile(`(?:href|src)="(/[^"#]*)`).FindAllStringSubmatch(v.get(site.url+path).body, -1) {
				if !seen[link[1]] {
					if got := v.get(site.url+link[1], "Accept-Encoding", "identity"); got.StatusCode != http.StatusOK {
						t.Errorf("%s links to %s: %s", path, link[1], got.Status)
					}
				}
				seen[link[1]] = true
			}
		}
		if !seen["/pkg/io"] {
			t.Errorf("found only %v", seen)
		}
		for _, path := range []string{"/pkg/nothing", "/pkg/", "/src/bufio/../../VERSION", "/src/bufio/", "/assets/..%2ftemplates%2flayout.html"} {
			if got := v.get(site.url + path); got.StatusCode/100 != 4 {
				t.Errorf("%s: %s", path, got.Status)
			}
		}
	})

	t.Run("a page has one script tag", func(t *testing.T) {
		got := newVisitor(t).get(site.url+"/pkg/strings", asNavigation...)
		if got.Coding != "dense" || strings.Count(got.body, "/_dense/dense.js") != 1 || !strings.Contains(got.body, `id="Builder.WriteString"`) {
			t.Errorf("%+v, %.600s", got.Stats, got.body)
		}
	})

	t.Run("sizes are what the server sends", func(t *testing.T) {
		v := newVisitor(t)
		reply := v.get(site.url + "/sizes?path=/pkg/strings")
		var sizes map[string]int
		if err := json.Unmarshal([]byte(reply.body), &sizes); err != nil || reply.Coding == "dense" {
			t.Fatalf("%v, %+v", err, reply.Stats)
		}
		for name, coding := range map[string]string{"plain": "identity", "gzip": "gzip", "brotli": "br"} {
			if sent := v.get(site.url+"/pkg/strings", "Accept-Encoding", coding).body; len(sent) != sizes[name] {
				t.Errorf("%s: reported %d bytes, sent %d", name, sizes[name], len(sent))
			}
		}
	})
}
