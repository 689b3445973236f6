package loadtest

import (
	"bytes"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/testkit/sitegen"
)

// overflowing is a load whose sessions do not fit in a diskSite's memory. Every page of it is checked.
var overflowing = load{visitors: 100, pages: 4, present: 100}

// diskSite is an upstream, and a folder for the proxies in front of it.
type diskSite struct {
	*testing.T
	program, upstream, dir string
	content                sites
	fault                  func(diskSite) // called now and then, between two pages
}

var script = sitegen.EndlessPage(7, 20<<10)

func (s diskSite) open(t *testing.T) diskSite {
	s.T, s.dir = t, t.TempDir()
	var pages atomic.Int64
	s.upstream = serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/app.js" {
			send(w, "text/javascript", "max-age=86400", script)
			return
		}
		if s.fault != nil && pages.Add(1)%50 == 0 {
			s.fault(s)
		}
		s.content.ServeHTTP(w, r)
	}))
	return s
}

// start gives the proxy about the least memory in which brotli 11 fits.
func (s diskSite) start(flags ...string) *proxy {
	return startProxy(s, s.program, s.upstream, append(flags, "--memory", "40MiB", "--cache-dir", s.dir)...)
}

func (s diskSite) personal() []string {
	files, _ := filepath.Glob(filepath.Join(s.dir, "dense-private-*", "????????????????"))
	return files
}

// fill returns once personal files have been written.
func (s diskSite) fill(url string) {
	overflowing.run(s, s.content, url)
	s.eventually("there are personal files", func() bool { return len(s.personal()) > 0 })
}

func (s diskSite) eventually(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatal("gave up waiting until", what)
		}
	}
}

// fetch returns a body as it was sent.
func (s diskSite) fetch(url string) []byte {
	s.Helper()
	req, err := http.NewRequestWithContext(s.Context(), http.MethodGet, url, nil)
	if err != nil {
		s.Fatal(err)
	}
	req.Host, req.Header = "site.example", http.Header{"Accept-Encoding": {"br"}}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		s.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		s.Fatal(err)
	}
	return body
}

// survive wants the right pages, some of them in a session, and the disk's failure noticed.
func (s diskSite) survive() {
	p := s.start()
	got := overflowing.run(s, s.content, p.url)
	if failures := p.metric(s, "dense_cache_disk_errors_total"); got.resumed == 0 || failures == 0 {
		s.Errorf("%d requests resumed, and the disk failed %v times", got.resumed, failures)
	}
}

func (s diskSite) mount(flags uintptr) {
	if err := syscall.Mount("tmpfs", s.dir, "tmpfs", flags, "size=2m,mode=700"); err != nil {
		s.Skip("cannot mount a small disk:", err)
	}
	s.Cleanup(func() { _ = syscall.Unmount(s.dir, syscall.MNT_DETACH) })
}

func eachFile(change func(path string, size int64)) func(diskSite) {
	return func(s diskSite) {
		for _, path := range s.personal() {
			if info, err := os.Lstat(path); err == nil && info.Mode().IsRegular() { // the proxy is removing files too
				change(path, info.Size())
			}
		}
	}
}

func TestTheDiskCostsSavingsOnly(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	site := diskSite{program: build(t), content: sites{nil}}
	for n := range overflowing.pages {
		site.content[0] = append(site.content[0], sitegen.EndlessPage(n, 80<<10))
	}
	for name, fault := range map[string]func(diskSite){
		"removed":   func(s diskSite) { os.RemoveAll(s.dir) },
		"truncated": eachFile(func(path string, size int64) { _ = os.Truncate(path, size/2) }),
		"damaged": eachFile(func(path string, size int64) {
			if file, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil {
				_, _ = file.WriteAt([]byte("not what was written"), size/2)
				file.Close()
			}
		}),
		"never answering": eachFile(func(path string, _ int64) {
			os.Remove(path)
			_ = syscall.Mkfifo(path, 0o600)
		}),
	} {
		t.Run(name, func(t *testing.T) {
			s := site
			s.fault = fault
			s.open(t).survive()
		})
	}
	for name, flags := range map[string]uintptr{"full": 0, "read-only": syscall.MS_RDONLY} {
		t.Run(name, func(t *testing.T) {
			s := site.open(t)
			s.mount(flags)
			s.survive()
		})
	}

	t.Run("shared by two", func(t *testing.T) {
		s := site.open(t)
		first := s.start()
		s.fill(first.url)
		second := s.start()
		var both sync.WaitGroup
		for _, p := range []*proxy{first, second} {
			both.Go(func() { overflowing.run(t, s.content, p.url) })
		}
		both.Wait()
		if folders, _ := filepath.Glob(filepath.Join(s.dir, "dense-private-*")); len(folders) != 2 || len(s.personal()) == 0 {
			t.Errorf("%d personal files in %q", len(s.personal()), folders)
		}
	})
	t.Run("killed", func(t *testing.T) {
		s := site.open(t)
		p := s.start()
		quick, best := s.fetch(p.url+"/app.js"), []byte(nil)
		s.eventually("the script's best form is on disk", func() bool {
			best = s.fetch(p.url + "/app.js")
			return len(best) < len(quick) && s.holds(best)
		})
		var message bytes.Buffer
		encoder := encoding.NewEncoder(&message, nil)
		encoder.Write(s.content[0][0])
		if s.fill(p.url); s.holds(message.Bytes()[:32]) {
			t.Error("a session's log can be read on disk")
		}
		p.stop()
		p = s.start()
		s.eventually("the personal files are gone", func() bool { return len(s.personal()) == 0 })
		if got := s.fetch(p.url + "/app.js"); !bytes.Equal(got, best) {
			t.Errorf("after a restart the script takes %d bytes, not %d", len(got), len(best))
		}
	})
	t.Run("logout", func(t *testing.T) {
		s := site.open(t)
		url := strings.Replace(s.start("--logout-path", "/logout").url, "//", "//user:password@", 1)
		s.fill(url)
		s.fetch(url + "/logout")
		s.eventually("the personal files are gone", func() bool { return len(s.personal()) == 0 })
	})
}

// holds reports whether any file has text in it. It fails if another user could read one.
func (s diskSite) holds(text []byte) (found bool) {
	_ = filepath.Walk(s.dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && path != s.dir {
			if info.Mode().Perm()&0o077 != 0 {
				s.Errorf("%s has mode %v", path, info.Mode())
			}
			data, _ := os.ReadFile(path) // a folder, or a file that has gone, holds nothing
			found = found || bytes.Contains(data, text)
		}
		return nil
	})
	return found
}
