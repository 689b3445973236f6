package compat

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/command"
	"github.com/densehttp/dense/internal/testkit/release"
)

func get(t *testing.T, url string, fields ...string) (*http.Response, string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	check(t, err)
	for i := 0; i < len(fields); i += 2 {
		req.Header.Set(fields[i], fields[i+1])
	}
	resp, err := http.DefaultClient.Do(req)
	check(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	check(t, err)
	return resp, string(body)
}

func TestRoutesAndFieldsRemain(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		assets, err := os.ReadDir(filepath.Join(old.Dir, "wasm", "assets"))
		check(t, err)
		routes := func(v release.Version) names {
			server, found := command.Start(t, v.Command(t), "proxy", application(t), "--prefix", "/app"), names{}
			route := func(site, path string, fields ...string) {
				resp, _ := get(t, site+path, fields...)
				if resp.StatusCode != http.StatusOK {
					t.Errorf("%s answers %s with %s", v.Name, path, resp.Status)
				}
				mediaType, _, _ := strings.Cut(resp.Header.Get("Content-Type"), ";")
				found[path+" as "+mediaType] = true
				for name := range resp.Header {
					if strings.HasPrefix(name, "Dense-") || strings.HasPrefix(name, "Service-Worker-") {
						found[path+" with "+name] = true
					}
				}
			}
			route(server.Admin, "/metrics")
			route(server.Admin, "/healthz")
			route(server.URL, "/page/1", "Dense-Session", "d1")
			for _, asset := range assets {
				route(server.URL, "/_dense/"+asset.Name())
				route(server.URL, "/app/_dense/"+asset.Name())
			}
			return found
		}
		remain(t, routes(old), routes(today))
	})
}

var (
	metricType = regexp.MustCompile(`(?m)^# TYPE (dense_\w+ \w+)$`)
	series     = regexp.MustCompile(`(?m)^(dense_\w+)\{(.*)\} `)
	label      = regexp.MustCompile(`\w+=".*?"`)
)

func TestMetricsRemain(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		client := old.Command(t)
		metrics := func(v release.Version) names {
			server, found := command.Start(t, v.Command(t), "proxy", application(t)), names{}
			// A counter with labels appears once it has counted.
			urls, _ := visit(server.URL, 2)
			release.Run(t, "", client, append([]string{"get"}, urls...)...)
			if exec.Command(client, "get", server.URL+"/broken").Run() == nil {
				t.Errorf("%s hid that a response broke off", v.Name)
			}
			_, text := get(t, server.Admin+"/metrics")
			for _, m := range metricType.FindAllStringSubmatch(text, -1) {
				found[m[1]] = true
			}
			for _, m := range series.FindAllStringSubmatch(text, -1) {
				for _, pair := range label.FindAllString(m[2], -1) {
					found[m[1]+"{"+pair+"}"] = true
				}
			}
			return found
		}
		remain(t, metrics(old), metrics(today))
	})
}

func TestBenchFieldsRemain(t *testing.T) {
	release.Each(t, func(t *testing.T, old, today release.Version) {
		dir := t.TempDir()
		for n := range 3 {
			write(t, filepath.Join(dir, fmt.Sprint(n, ".html")), page(n))
		}
		fields := func(v release.Version) names {
			var report any
			check(t, json.Unmarshal([]byte(release.Run(t, "", v.Command(t), "bench", "--json", "--slow", "--rounds", "1", dir)), &report))
			found := names{}
			addFields(found, "", report)
			return found
		}
		remain(t, fields(old), fields(today))
	})
}

// addFields adds the path and type of all that is in a JSON value, and the names of codecs.
func addFields(found names, path string, value any) {
	found[fmt.Sprintf("%s (%T)", path, value)] = true
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			addFields(found, path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			addFields(found, path+"[]", element)
		}
	case string:
		if path == ".summary[].name" {
			found[path+" = "+value] = true
		}
	}
}
