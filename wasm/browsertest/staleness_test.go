package browsertest

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/densehttp/dense/middleware"
)

// To keep a page as a dictionary, the middleware rewrites its caching fields. No way
// of coming back to the page may then show an older version than it would without dense.
func TestPagesAreNeverStaler(t *testing.T) {
	policies := maps.Clone(pagePolicies)
	policies["etag"] = []string{"Cache-Control", "no-cache", "ETag", ""}
	policies["bare-etag"] = []string{"ETag", ""}
	overBoth(t, func(t *testing.T, b *browser) {
		with, without := newPlainSite(t, middleware.Options{}), newPlainSite(t, middleware.Options{})
		without.use(without.mux)
		tab := b.open(with)
		for i, name := range slices.Sorted(maps.Keys(policies)) {
			fields := policies[name]
			// The default matrix gives each transport half of them.
			if secure(t) != (i%2 == 0) && !*fullMatrix {
				continue
			}
			tab.site = without
			want := tab.revisit("/"+name, fields)
			tab.site = with
			for i, got := range tab.revisit("/"+name, fields) {
				if got.version < want[i].version {
					t.Errorf("%s: %s showed version %d, and without dense %d", name, got.way, got.version, want[i].version)
				}
			}
			if with.seen("/" + name)[0].response.Get(announceField) == "" {
				t.Errorf("%s was not made a dictionary, so nothing was tested", name)
			}
		}
	}, chromium)
}

type sighting struct {
	way     string
	version int
}

// revisit comes back in every way to a page that changes each time. An ETag among its fields is filled in.
func (t *tab) revisit(path string, fields []string) (seen []sighting) {
	var version atomic.Int32
	t.site.mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		setFields(w, append(fields, "Content-Type", "text/html; charset=utf-8")...)
		if w.Header()["Etag"] != nil {
			etag := fmt.Sprintf(`"%d"`, version.Load())
			if w.Header().Set("ETag", etag); strings.Contains(r.Header.Get("If-None-Match"), etag) {
				w.WriteHeader(http.StatusNotModified)
				return
			}
		}
		io.WriteString(w, t.site.html(fmt.Sprint(version.Load()), ""))
	})
	const title = "+document.title"
	fetched := js(`+(await (await fetch(%s)).text()).match(/<title>(\d+)/)[1]`, path)
	framed := js(`new Promise((done) => document.body.append(Object.assign(document.createElement("iframe"),
		{src: %s, onload: ({target}) => done(+target.contentDocument.title)})))`, path)
	away := func() { t.follow("/page/away") }
	link := func() { t.follow(path) }
	// Each way starts from a copy that a navigation has just stored.
	t.load(path)
	for _, way := range []struct {
		name          string
		before, after func() // the page's change
		result        string
	}{
		{"a link", away, link, title},
		{"a reload", nil, func() { t.act("location.reload()") }, title},
		{"a typed address", away, func() { t.load(path) }, title},
		{"Back", away, func() { t.act("history.back()") }, title},
		{"Back without its cache", func() { t.run(`navigator.locks.request(location.href, () => new Promise(() => {}))`); away() }, func() { t.act("history.back()") }, title},
		{"a fetch", nil, nil, fetched},
		{"a link after a fetch", away, link, title},
		{"a fetch after one that changed nothing", func() { t.eval(fetched, nil) }, nil, fetched},
		{"a frame", func() { away(); link(); away() }, nil, framed},
	} {
		if way.before != nil {
			way.before()
		}
		version.Add(1)
		if way.after != nil {
			way.after()
		}
		seen = append(seen, sighting{way: way.name})
		t.eval(way.result, &seen[len(seen)-1].version)
	}
	return seen
}
