package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/andybalholm/brotli"

	"github.com/densehttp/dense/cmd/dense/internal/bench"
	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

// prose returns words that compress as text does.
func prose(seed uint64, words int) []byte {
	random := rand.New(rand.NewPCG(seed, 0))
	var text []byte
	for range words {
		for word := random.IntN(1+random.IntN(3000)) * 7919; word > 0; word /= 26 {
			text = append(text, byte('a'+word%26))
		}
		text = append(text, ' ')
	}
	return text
}

var benchScript = prose(1000, 6000)

// benchOrigin serves an endless row of pages that share a menu and a script.
func benchOrigin(t *testing.T, fields http.Header, gzips bool) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h, n := w.Header(), len(r.URL.Path)
		body := fmt.Appendf(nil, `<!DOCTYPE html><html><head><script src="/app.js"></script></head><nav>%s</nav><p>%s<a href="/%s">next</a>`,
			prose(0, 2000), prose(uint64(n), 4000), strings.Repeat("x", n))
		h.Set("Content-Type", "text/html")
		for name, values := range fields {
			h[name] = values
		}
		if r.URL.Path == "/app.js" {
			body = benchScript
			h.Set("Content-Type", "text/javascript")
			h.Set("Cache-Control", strings.NewReplacer("no-store", "public", "no-cache", "public").Replace("max-age=3600, "+h.Get("Cache-Control")))
		}
		if gzips && strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			var zipped bytes.Buffer
			zipper := gzip.NewWriter(&zipped)
			zipper.Write(body)
			zipper.Close()
			body = zipped.Bytes()
			h.Set("Content-Encoding", "gzip")
		}
		h.Set("Content-Length", fmt.Sprint(len(body)))
		w.Write(body)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func benchArgs(url string, more ...string) []string {
	return append([]string{"bench", url, "--pages=10", "--delay=0", "--ignore-robots", "--rounds=1", "--codecs=dense", "--browser=none"}, more...)
}

func predict(t *testing.T, url string, more ...string) bench.FirstVisit {
	t.Helper()
	got := runDense(t, "", benchArgs(url, append(more, "--json")...)...)
	var report bench.Report
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil || got.status != exitOK {
		t.Fatalf("got %+v and %v", got, err)
	}
	return report.Visits[0].FirstVisit
}

// rungs lists the rungs of a visit in the order that it reached them.
func rungs(steps []replay.Step) string {
	var all []int
	for _, step := range steps {
		all = append(all, step.Rung)
	}
	return fmt.Sprint(slices.Compact(all))
}

func TestBenchClimbsTheLadderAsABrowserDoes(t *testing.T) {
	url := benchOrigin(t, http.Header{"Cache-Control": {"no-cache"}}, false)
	v := predict(t, url)
	if rungs(v.Default) != "[0 1 2]" || rungs(v.Firefox) != "[0 2]" || v.Command != "dense proxy "+url {
		t.Fatalf("got %+v", v)
	}
	var best bytes.Buffer
	w := brotli.NewWriterLevel(&best, brotli.BestCompression)
	w.Write(benchScript)
	w.Close()
	if got := v.Default[0].Assets; got > best.Len()*102/100 || got < best.Len()*98/100 || v.Default[1].Assets != 0 {
		t.Errorf("the script costs %d and then %d, want %d once", got, v.Default[1].Assets, best.Len())
	}
	for _, steps := range [][]replay.Step{v.Default, v.Firefox} {
		first := slices.IndexFunc(steps, func(s replay.Step) bool { return s.Rung == 2 })
		if steps[0].Own == 0 || steps[first-1].Own < 10*steps[0].Own {
			t.Errorf("the loader or the download is not counted: %+v", steps)
		}
		if steps[first].Page > v.Baseline[first].Page*3/4 {
			t.Errorf("the session is not seeded with the menu: %+v, against %+v", steps[first], v.Baseline[first])
		}
	}
}

func TestBenchHonoursWhatTheSiteForbidsAndAdvises(t *testing.T) {
	for _, c := range []struct {
		control, byDefault, flags string
		gzips                     bool
	}{
		{"no-store", "[0]", "--identity-cookie sessionid --learn-no-store", false},
		{"private, no-transform", "[-1]", "--identity-cookie sessionid --ignore-no-transform", true},
		{"no-store, no-transform", "[-1]", "--identity-cookie sessionid --ignore-no-transform --learn-no-store", true},
	} {
		url := benchOrigin(t, http.Header{"Cache-Control": {c.control}}, c.gzips)
		v := predict(t, url, "-H", "Cookie: sessionid=secret")
		if rungs(v.Default) != c.byDefault || v.Advised[9].Rung != 2 {
			t.Errorf("%s: the rungs are %s by default and %s as advised", c.control, rungs(v.Default), rungs(v.Advised))
		}
		if got, want := slices.Sorted(slices.Values(v.Flags)), slices.Sorted(strings.FieldsSeq(c.flags)); !slices.Equal(got, want) {
			t.Errorf("%s: got the flags %q, want %q", c.control, got, want)
		}
		if c.gzips && (!slices.Equal(v.Default, v.Direct) || v.Direct[0].Assets > len(benchScript)*2/3) {
			t.Errorf("%s: got %v, want the site's own gzip, %v", c.control, v.Default, v.Direct)
		}
	}
}

func TestBenchFindsALoginWhoseNameSaysNothing(t *testing.T) {
	const token = "=0123456789abcdef"
	for renewed, want := range map[string]string{"_csrf": "--identity-cookie biscuit", "biscuit": ""} {
		url := benchOrigin(t, http.Header{"Cache-Control": {"private"}, "Set-Cookie": {renewed + token + "0; HttpOnly"}}, false)
		v := predict(t, url, "--pages=2", "-H", "Cookie: lang=en; _csrf"+token+"; biscuit"+token)
		if got := strings.Join(v.Flags, " "); got != want {
			t.Errorf("with a new %s on each page: got %q, want %q", renewed, got, want)
		}
	}
}

func TestBenchEndsWithTheCommandAndShowsNoSecret(t *testing.T) {
	url := benchOrigin(t, http.Header{"Cache-Control": {"no-store"}}, false)
	got := runDense(t, "", benchArgs(strings.Replace(url, "://", "://ada:secret@", 1), "-H", "Cookie: wp_logged_in_0123456789abcdef=secret")...)
	lines := strings.Split(strings.TrimSpace(got.stdout), "\n")
	last := lines[len(lines)-1]
	if !strings.HasPrefix(last, "dense proxy "+url+" ") || !strings.Contains(last, " --identity-cookie 'wp_logged_in_*'") || strings.Contains(got.stdout+got.stderr, "secret") {
		t.Errorf("got %+v", got)
	}
	for _, want := range []string{"1 page", "10 pages", "mean 3", "mean 10", "rung 2", "with the advised flags", "Not all scripts were run"} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("%q is missing from\n%s", want, got.stdout)
		}
	}
}
