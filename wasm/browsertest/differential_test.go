package browsertest

import (
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/densehttp/dense/middleware"
)

var (
	planSeed  = flag.Uint64("seed", 1, "the seed of the differential test's exchanges")
	planCount = flag.Int("exchanges", 30, "how many exchanges the differential test makes in each engine and transport; twice as many in WebKit, and ten times as many with -full")
	onlyPlan  = flag.Int("exchange", -1, "make only the differential test's exchange of this `number`")
	planEdit  = flag.String("with", "{}", "change these fields of each exchange, given in `JSON`, to find which of them matter")
)

//go:embed testdata/probe.js
var probeScript string

// The same generated exchanges go to a site without dense, to one with the
// middleware alone, and to one with the worker too. The page and the application
// must see the same on each, apart from the documented differences.
func TestDifferential(t *testing.T) {
	overBoth(t, func(t *testing.T, b *browser) {
		bare, stages := newStage(t, b, withoutDense), []*stage{newStage(t, b, withWorker)}
		// Only Chromium has a rung between brotli and the worker.
		if b.kind == chromium || *fullMatrix {
			stages = append(stages, newStage(t, b, withMiddleware))
		}
		for _, n := range planNumbers(t, b) {
			p := newPlan(*planSeed, n)
			check(t, json.Unmarshal([]byte(*planEdit), p))
			// Even without dense, WebKitGTK asks a person where to save a download, tells
			// nothing of a frame that fails, and misses resets of HTTP/2 streams, either way.
			if b.kind == webkit && (p.Way == "download" || p.Way == "frame" && p.Course == broken || secure(t) && slices.Contains([]string{broken, cutShort, abortEarly}, p.Course)) {
				continue
			}
			want := bare.play(p, n)
			if *onlyPlan >= 0 {
				t.Logf("%s\n%s", js("%s", p), js("%s", want))
			}
			// Two failures of the rig would be equal too.
			if text := fmt.Sprint(want); strings.Contains(text, stuck) {
				t.Errorf("exchange %d does not work even without dense: %s\n%s", n, text, js("%s", p))
			}
			for _, s := range stages {
				got := s.play(p, n)
				if *onlyPlan >= 0 {
					t.Logf("%s\n%s", s.name, js("%s", got))
				}
				if found := s.differences(p, want, got); found != nil {
					t.Errorf("%s, exchange %d differs:\n\t%s\n%s\ngo test ./wasm/browsertest -run %s -seed %d -exchange %d",
						s.name, n, strings.Join(found, "\n\t"), js("%s", p), t.Name(), *planSeed, n)
				}
			}
		}
		offers, coded := 0, 0
		for _, e := range stages[0].site.seen("/x/") {
			if e.offer() != "" {
				offers++
			}
			if e.coding() == "dense" {
				coded++
			}
		}
		if t.Logf("%d requests made an offer, and %d responses were dense", offers, coded); offers == 0 && *onlyPlan < 0 {
			t.Error("the worker took no part")
		}
	})
}

// planNumbers gives each engine and transport exchanges of its own.
func planNumbers(t *testing.T, b *browser) (numbers []int) {
	if *onlyPlan >= 0 {
		return []int{*onlyPlan}
	}
	first, count := 2*slices.Index(engines, b.kind), *planCount
	if secure(t) {
		first++
	}
	if b.kind == webkit {
		count *= 2 // its worker answers few kinds of request
	}
	if *fullMatrix {
		count *= 10
	}
	for i := range count {
		numbers = append(numbers, first+2*len(engines)*i)
	}
	return numbers
}

const (
	withoutDense   = "without dense"
	withMiddleware = "with the middleware"
	withWorker     = "with the worker"
)

// stuck marks an observation that was waited for in vain.
const stuck = "stuck: "

// stage is a tab on a site where plans are played, and a second site to be redirected to.
type stage struct {
	*tab
	name  string
	other *site
	homes int
}

func newStage(t *testing.T, b *browser, name string) *stage {
	s, other := newSite(t), newSite(t)
	s.head, s.quiet, other.quiet = "", *onlyPlan < 0, *onlyPlan < 0
	other.use(other.mux)
	st := &stage{tab: b.open(s), name: name, other: other}
	switch name {
	case withoutDense:
		s.use(s.mux)
	case withWorker:
		s.protect(middleware.Options{InjectScript: true})
		st.install()
	}
	st.load("/page/start")
	st.goHome()
	return st
}

// goHome opens an ordinary page that was reached from the site itself, as most are.
func (s *stage) goHome() {
	next := func() string { s.homes++; return fmt.Sprint("/page/home/", s.homes) }
	var atHome bool
	if s.try(js("document.documentURI.startsWith(%s)", s.site.origin), &atHome) != nil || !atHome {
		s.load(next())
	}
	s.follow(next())
	s.run(`history.replaceState(null, "", "/page/home");` + probeScript)
}

// play carries out a plan, and returns all that the page and the application saw.
func (s *stage) play(p *plan, n int) observation {
	app := &performance{
		plan: p, root: fmt.Sprintf("/x/%d/", n), home: s.site.origin, away: s.other.origin,
		arrived: make(chan struct{}, 1), release: make(chan struct{}),
	}
	s.site.mux.Handle(app.root+"{step}", app)
	s.other.mux.Handle(app.root+"{step}", app)
	s.b.do(s.tb, nil, "front", s.id)
	all := observation{}
	names := strings.NewReplacer(hostOf(s.site), "SITE", hostOf(s.other), "OTHER")
	for round := range p.Times {
		app.mu.Lock()
		app.round, app.requests = round, nil
		app.mu.Unlock()
		for name, value := range s.ask(app, n) {
			all[fmt.Sprintf("round %d, page: %s", round, name)] = names.Replace(fmt.Sprint(value))
		}
		app.mu.Lock()
		all[fmt.Sprintf("round %d, application: requests", round)] = fmt.Sprint(len(app.requests))
		writes := 0
		for i, request := range app.requests {
			if !strings.HasPrefix(request["target"], "GET ") {
				writes++
			}
			for name, value := range request {
				all[fmt.Sprintf("round %d, request %d: %s", round, i, name)] = names.Replace(value)
			}
		}
		all[fmt.Sprintf("round %d, application: requests other than GET", round)] = fmt.Sprint(writes)
		app.mu.Unlock()
	}
	return all
}

func hostOf(s *site) string { return s.origin[strings.Index(s.origin, "//")+2:] }

// ask makes a plan's request once, and returns what the page saw.
func (s *stage) ask(app *performance, n int) (seen map[string]any) {
	url := app.root + "0?q=a%2Fb" + app.Fragment
	switch app.Way {
	case "navigation":
		s.leave(js("probe.go(%s, %s)", url, app.plan))
		s.waitFor(arrived + ` || document.documentURI.startsWith("about:neterror")`)
		s.eval("(() => {"+probeScript+"; return probe.document(window) })()", &seen)
		s.goHome()
	case "download":
		s.run(js("probe.go(%s, %s)", url, app.plan))
		seen = map[string]any{"saved": s.saved(fmt.Sprintf("saved-%d.", n))}
	default:
		s.run(js("window.outcome = probe[%s](%s, %s)", app.Way, url, app.plan))
		steered := s.steer(app)
		s.eval(js(`Promise.race([outcome, new Promise((done) => setTimeout(done, %s, {error: %s}))])`, patience.Milliseconds()/2, stuck+"it never ended"), &seen)
		maps.Copy(seen, steered)
	}
	return seen
}

// steer takes the test's part in a course that needs the two ends in step.
func (s *stage) steer(app *performance) (seen map[string]any) {
	if !slices.Contains([]string{lockstep, cutShort, abortEarly, abortLate}, app.Course) {
		return nil
	}
	defer close(app.release)
	select {
	case <-app.arrived:
	case <-time.After(patience):
		return map[string]any{"course": stuck + "the request never arrived"}
	}
	if app.Course != abortEarly && !within(hangUpPatience, func() (begun bool) { s.eval("probe.begun", &begun); return begun }) {
		seen = map[string]any{"course": stuck + "the start of the body was held back"}
	}
	if app.Course == abortEarly || app.Course == abortLate {
		s.run("probe.abort()")
		within(hangUpPatience, func() bool {
			app.mu.Lock()
			defer app.mu.Unlock()
			return app.requests[0]["answer"] != ""
		})
	}
	return seen
}

// saved waits for the download whose name begins with a prefix, and returns its name and digest.
func (s *stage) saved(prefix string) string {
	result := stuck + "nothing"
	within(patience, func() bool {
		// Until it is whole, a download has another extension, and Firefox keeps its place with an empty file.
		paths, _ := filepath.Glob(filepath.Join(s.b.profile, "downloads", prefix+"*"))
		if len(paths) != 1 || slices.Contains([]string{".part", ".crdownload"}, filepath.Ext(paths[0])) {
			return false
		}
		content, _ := os.ReadFile(paths[0])
		result = filepath.Base(paths[0]) + ", " + digest(content)
		return len(content) > 0 && os.Remove(paths[0]) == nil
	})
	return result
}

// differences lists what a stage saw otherwise than the site without dense, and may not.
func (s *stage) differences(p *plan, want, got observation) (found []string) {
	all := maps.Clone(want)
	maps.Copy(all, got)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		round, _, _ := strings.Cut(key, ", ")
		where, name, _ := strings.Cut(key, ": ")
		c := change{
			second: round == "round 1", engine: s.b.kind, worker: s.name == withWorker, plan: p,
			page: strings.HasSuffix(where, "page"), name: name, from: want[key], to: got[key],
		}
		// Where the numbers of requests differ, that says it all.
		count := round + ", application: requests"
		if strings.Contains(where, "request ") && want[count] != got[count] {
			continue
		}
		if c.from != c.to && !c.documented() {
			found = append(found, fmt.Sprintf("%s is %q, and without dense %q", key, c.to, c.from))
		}
	}
	return found
}
