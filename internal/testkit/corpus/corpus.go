// Package corpus gives tests and benchmarks the reference corpus, which is
// third-party data and lives outside the repository: in $DENSE_CORPUS, or else
// in ../shared/corpus. Tests that ask for it are skipped where it is absent.
package corpus

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Site is one visit: the pages that one client fetched, in order.
type Site struct {
	Name  string
	Dir   string
	Files []string // the pages' file names
	Pages [][]byte
	Peers map[string]int // other codecs' body bytes for the whole visit, by column of peers.tsv
}

// Dir returns the corpus's folder.
func Dir(tb testing.TB) string {
	tb.Helper()
	dir := os.Getenv("DENSE_CORPUS")
	if dir == "" {
		dir = filepath.Join(moduleRoot(tb), "..", "shared", "corpus")
	}
	if _, err := os.Stat(filepath.Join(dir, "peers.tsv")); err != nil {
		tb.Skip("the reference corpus is absent; set DENSE_CORPUS to its folder")
	}
	return dir
}

// Sites returns every visit.
func Sites(tb testing.TB) []Site {
	tb.Helper()
	dir := Dir(tb)
	rows := strings.Split(strings.TrimSpace(string(read(tb, dir, "peers.tsv"))), "\n")
	columns := strings.Fields(rows[0])
	var sites []Site
	for _, row := range rows[1:] {
		cells := strings.Fields(row)
		site := Site{Name: cells[0], Dir: filepath.Join(dir, "sites", cells[0]), Peers: map[string]int{}}
		for i := 1; i < len(cells); i++ {
			n, err := strconv.Atoi(cells[i])
			if err != nil {
				tb.Fatalf("peers.tsv: %v", err)
			}
			site.Peers[columns[i]] = n
		}
		entries, err := os.ReadDir(site.Dir)
		if err != nil {
			tb.Fatal(err)
		}
		for _, entry := range entries {
			site.Files = append(site.Files, entry.Name())
			site.Pages = append(site.Pages, read(tb, site.Dir, entry.Name()))
		}
		sites = append(sites, site)
	}
	return sites
}

// Text returns bible.txt, world192.txt or book1.
func Text(tb testing.TB, name string) []byte {
	tb.Helper()
	return read(tb, Dir(tb), "text", name)
}

func read(tb testing.TB, path ...string) []byte {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func moduleRoot(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}
