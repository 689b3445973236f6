package main

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/densehttp/dense/middleware"
)

func getPage(name string) string {
	var page strings.Builder
	for i := range 200 {
		fmt.Fprintf(&page, "<li>item %d</li>\n", i*i)
	}
	return page.String() + name + "\n"
}

func getSite(t *testing.T) http.Handler {
	t.Helper()
	mux := http.NewServeMux()
	mux.HandleFunc("/page/{name}", func(w http.ResponseWriter, r *http.Request) {
		io.WriteString(w, getPage(r.PathValue("name")))
	})
	mux.HandleFunc("/login", func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "user", Value: "ada"})
		http.Redirect(w, r, "/echo", http.StatusFound)
	})
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "%s|%s|%s\n", r.Host, r.Header.Get("Cookie"), r.Header.Get("X-Note"))
	})
	mux.HandleFunc("/stall", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	m, err := middleware.New(middleware.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return m.Handler(mux)
}

func startGetSite(t *testing.T) string {
	t.Helper()
	server := httptest.NewServer(getSite(t))
	t.Cleanup(server.Close)
	return server.URL
}

func TestGetFetchesInOrderAsOneSession(t *testing.T) {
	site := startGetSite(t)
	got := runDense(t, "", "get", "-v", site+"/page/a", strings.TrimPrefix(site, "http://")+"/page/b")
	if got.status != exitOK || got.stdout != getPage("a")+getPage("b") {
		t.Fatalf("got %+v", got)
	}
	rows := strings.Split(strings.TrimSpace(got.stderr), "\n")
	if len(rows) != 4 || !strings.HasPrefix(rows[3], "total") {
		t.Fatalf("want a heading, two rows and a total:\n%s", got.stderr)
	}
	var wire [2]int
	for i, row := range rows[1:3] {
		cells := strings.Fields(row)
		if cells[0] != "200" || cells[1] != "dense" || cells[2] != strconv.Itoa(len(getPage("a"))) {
			t.Errorf("row %q", row)
		}
		wire[i], _ = strconv.Atoi(cells[3])
	}
	if wire[1] == 0 || wire[1] > wire[0]/4 {
		t.Errorf("wire sizes %v: the second page did not draw on the first", wire)
	}
	if quiet := runDense(t, "", "get", site+"/page/a"); quiet.stderr != "" {
		t.Errorf("without -v, stderr is %q", quiet.stderr)
	}
}

func TestGetWritesACodingOfTheUsersChoiceAsItCame(t *testing.T) {
	got := runDense(t, "", "get", "-v", "-H", "Accept-Encoding: gzip", startGetSite(t)+"/page/a")
	row := fmt.Sprintf("200 gzip - %d 0 -", len(got.stdout))
	if !strings.HasPrefix(got.stdout, "\x1f\x8b") || !strings.Contains(strings.Join(strings.Fields(got.stderr), " "), row) {
		t.Errorf("got %+v, want the row %q", got, row)
	}
}

func TestGetKeepsCookiesAndSendsFields(t *testing.T) {
	site := startGetSite(t)
	got := runDense(t, "", "get", "-H", "X-Note: a, b", "-H", "Host: site.test", site+"/login", site+"/echo")
	if want := strings.Repeat("site.test|user=ada|a, b\n", 2); got.status != exitOK || got.stdout != want {
		t.Errorf("got %+v, want %q", got, want)
	}
}

func TestGetGoesOnAfterAFailure(t *testing.T) {
	site := startGetSite(t)
	for _, c := range []struct {
		args    []string
		message string
	}{
		{[]string{strings.Replace(site, "//", "//ada:hunter2@", 1) + "/missing"}, "/missing: status 404 Not Found"},
		{[]string{"--limit", "100", site + "/page/a"}, "larger than 100; raise --limit"},
	} {
		got := runDense(t, "", append(append([]string{"get"}, c.args...), site+"/echo")...)
		if got.status != exitFailure || !strings.Contains(got.stderr, c.message) ||
			strings.Contains(got.stderr, "hunter2") || !strings.HasSuffix(got.stdout, "||\n") {
			t.Errorf("%q: %+v", c.args, got)
		}
	}
	if got := runDense(t, "", "get", "--timeout", "20ms", site+"/stall"); got.status != exitFailure || !strings.Contains(got.stderr, "timeout") {
		t.Errorf("a stalled server: %+v", got)
	}
}

func TestGetChecksItsArgumentsBeforeFetching(t *testing.T) {
	site := startGetSite(t)
	for _, bad := range [][]string{
		{"ftp://127.0.0.1/x"}, {"/a/file"}, {""}, {"--code", "etdc"}, {"-H", "no colon"}, {"-H", "A: b\nC: d"}, {"--timeout", "-1s"},
	} {
		got := runDense(t, "", append([]string{"get", site + "/echo"}, bad...)...)
		if got.status != exitUsage || got.stdout != "" || got.stderr == "" {
			t.Errorf("%q: %+v", bad, got)
		}
	}
}

func TestGetOverTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(getSite(t))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	file := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := runDense(t, "", "get", "--cacert", file, server.URL+"/page/a"); got.status != exitOK || got.stdout != getPage("a") {
		t.Errorf("with the certificate: %+v", got)
	}
	if got := runDense(t, "", "get", server.URL+"/page/a"); got.status != exitFailure || !strings.Contains(got.stderr, "certificate") {
		t.Errorf("without it: %+v", got)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk is full") }

func TestGetStopsWhenOutputFails(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		io.WriteString(w, "text")
	}))
	defer server.Close()
	var stderr strings.Builder
	status := run(t.Context(), []string{"get", server.URL, server.URL}, nil, fullDisk{}, &stderr)
	if status != exitFailure || requests.Load() != 1 || !strings.Contains(stderr.String(), "disk is full") {
		t.Errorf("status %d after %d requests: %s", status, requests.Load(), &stderr)
	}
}
