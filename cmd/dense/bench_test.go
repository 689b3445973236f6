package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/densehttp/dense/internal/testkit/sitegen"
)

// savedVisit writes three pages to a new folder.
func savedVisit(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for n, page := range sitegen.New(sitegen.Options{Kind: sitegen.API}).Visit(3) {
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(n, ".json")), page, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestBenchWritesATableAndAReport(t *testing.T) {
	report := filepath.Join(t.TempDir(), "report.html")
	for _, slow := range []bool{false, true} { // the second report replaces the first
		got := runDense(t, "", "bench", savedVisit(t), savedVisit(t), "--rounds=1", "--html", report, fmt.Sprint("--slow=", slow))
		page, err := os.ReadFile(report)
		if got.status != exitOK || err != nil || !strings.Contains(got.stderr, "(2 of 2)") {
			t.Fatalf("got %+v and %v", got, err)
		}
		for codec, want := range map[string]bool{"dense": true, "gzip6": true, "dcz-prev": true, "dletdc": true, "br11-history": slow, "etdc": slow} {
			inTable := regexp.MustCompile(`(?m)^` + codec + ` +[\d,]+ +[\d.]+%`).MatchString(got.stdout)
			if inReport := strings.Contains(string(page), "<td>"+codec+"</td>"); inTable != want || inReport != want {
				t.Errorf("--slow=%t: %s in the table: %t, in the report: %t", slow, codec, inTable, inReport)
			}
		}
	}
}

func TestBenchCrawlsAURLAndWritesJSON(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<html><a href="%sx">next</a>`, r.URL.EscapedPath())
	}))
	defer server.Close()
	got := runDense(t, "", "bench", server.URL, "--pages=4", "--delay=0", "--codecs=zstd", "--json")
	var report struct {
		Version int
		Summary []struct{ Name string }
		Visits  []struct{ Pages []struct{ Name string } }
	}
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil || got.status != exitOK {
		t.Fatalf("got %+v and %v", got, err)
	}
	if got, want := fmt.Sprint(report), "{1 [{dense} {zstd} {br5}] [{[{/} {/x} {/xx} {/xxx}]}]}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBenchRefusesBeforeItMeasures(t *testing.T) {
	dir := savedVisit(t)
	for _, c := range []struct {
		args    []string
		status  int
		message string
	}{
		{nil, exitUsage, "at least 1"},
		{[]string{dir, "--pages=0"}, exitUsage, "--pages"},
		{[]string{dir, "--rounds=0"}, exitUsage, "--rounds"},
		{[]string{dir, "--delay=-1s"}, exitUsage, "--delay"},
		{[]string{dir, "--codecs=lzw"}, exitUsage, "choose from dense, gzip6"},
		{[]string{dir, "--browser=no-such-program"}, exitUsage, "--browser"},
		{[]string{"http://localhost:1/", "-H", "no colon"}, exitUsage, "NAME: VALUE"},
		{[]string{"http://localhost:1/", "http://localhost:2/", "-H", "Cookie: a=b"}, exitUsage, "one origin"},
		{[]string{dir, "-H", "Cookie: a=b"}, exitUsage, "one origin"},
		{[]string{"ftp://localhost/"}, exitUsage, "not an http or https URL"},
		{[]string{dir, "no-such-folder"}, exitFailure, "a URL begins with http://"},
		{[]string{dir, "--html", dir + "/0.json"}, exitFailure, "is not an earlier report"},
		{[]string{dir, "--html", dir + "/missing/report.html"}, exitFailure, "--html"},
	} {
		got := runDense(t, "", append([]string{"bench"}, c.args...)...)
		if got.status != c.status || got.stdout != "" || !strings.Contains(got.stderr, c.message) || strings.Contains(got.stderr, "measuring") {
			t.Errorf("%q: got %+v, want status %d and %q", c.args, got, c.status, c.message)
		}
	}
}
