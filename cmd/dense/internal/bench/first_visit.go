package bench

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

// FirstVisit is what a visit costs a browser that is new to the site.
type FirstVisit struct {
	replay.Forecast
	// Command is the one to run, with all the advised flags. A folder has none.
	Command string `json:"command,omitempty"`
	// AllAssets says that the scripts and styles which running scripts load are counted too.
	AllAssets bool `json:"all_assets"`

	hasPage bool
}

func newFirstVisit(v *Visit, forecast *replay.Forecast) FirstVisit {
	first := FirstVisit{Forecast: *forecast, AllAssets: v.AllAssets, hasPage: v.hasPage()}
	if v.Upstream != "" {
		first.Flags = slices.Concat(v.Flags, first.Flags)
		first.Command = "dense proxy"
		for _, word := range append([]string{v.Upstream}, first.Flags...) {
			first.Command += " " + quoted(word)
		}
	}
	return first
}

var plainWord = regexp.MustCompile(`^[\w/.:=-]+$`)

// quoted returns a word as a shell needs it.
func quoted(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// fronts are what may stand between a site and its visitor.
var fronts = []struct {
	name, label string
	steps       func(FirstVisit) []replay.Step
}{
	{"direct", "as the site sends it", func(v FirstVisit) []replay.Step { return v.Direct }},
	{"br5", "all as brotli 5", func(v FirstVisit) []replay.Step { return v.Baseline }},
	{"default", "dense proxy", func(v FirstVisit) []replay.Step { return v.Default }},
	{"advised", "  with the advised flags", func(v FirstVisit) []replay.Step { return v.Advised }},
	{"firefox", "  to Firefox", func(v FirstVisit) []replay.Step { return v.Firefox }},
}

// length is how long visits are: a number of pages or, if that is 0, any number, with a mean.
type length struct {
	name, label string
	pages, mean int
}

var lengths = []length{
	{"1", "1 page", 1, 0}, {"3", "3 pages", 3, 0}, {"10", "10 pages", 10, 0}, {"30", "30 pages", 30, 0},
	{"mean3", "mean 3", 0, 3}, {"mean10", "mean 10", 0, 10},
}

// cost weighs each step by the share of visitors who get that far. With a mean, the same share leaves after each page.
func (l length) cost(steps []replay.Step) (sum float64) {
	reach := 1.0
	for n, step := range steps {
		if l.pages > 0 && n == l.pages {
			break
		}
		if sum += reach * float64(step.Total()); l.mean > 0 {
			reach *= 1 - 1/float64(l.mean)
		}
	}
	return sum
}

// Front sums up first visits through one front.
type Front struct {
	Name   string `json:"name"`
	Pages  int    `json:"page_bytes"`
	Assets int    `json:"asset_bytes"`
	Own    int    `json:"own_bytes"`
	// OfBaseline is by length, and a geometric mean over the visits that are so long.
	OfBaseline map[string]float64 `json:"of_br5"`
	// Rungs is the share of pages on each.
	Rungs [3]float64 `json:"rungs"`

	label string
}

func (f Front) total() int { return f.Pages + f.Assets + f.Own }

func summarizeFronts(all []VisitResult) (summary []Front) {
	var visits []FirstVisit
	pages := 0
	for _, v := range all {
		if v.FirstVisit.hasPage {
			visits, pages = append(visits, v.FirstVisit), pages+len(v.Pages)
		}
	}
	if pages == 0 {
		return nil
	}
	for _, front := range fronts {
		f := Front{Name: front.name, label: front.label, OfBaseline: map[string]float64{}}
		var counts [3]int
		for _, v := range visits {
			for _, step := range front.steps(v) {
				f.Pages, f.Assets, f.Own = f.Pages+step.Page, f.Assets+step.Assets, f.Own+step.Own
				if step.Rung >= 0 {
					counts[step.Rung]++
				}
			}
		}
		for rung, n := range counts {
			f.Rungs[rung] = float64(n) / float64(pages)
		}
		for _, l := range lengths {
			var logs, n float64
			for _, v := range visits {
				if len(v.Baseline) >= l.pages {
					logs, n = logs+math.Log(l.cost(front.steps(v))/l.cost(v.Baseline)), n+1
				}
			}
			if n > 0 {
				f.OfBaseline[l.name] = math.Exp(logs / n)
			}
		}
		summary = append(summary, f)
	}
	return summary
}

// shownFronts leaves out what would say nothing: how a folder is sent, and advice where there is none.
func (r *Report) shownFronts() []Front {
	crawled := slices.ContainsFunc(r.Visits, func(v VisitResult) bool { return v.FirstVisit.Command != "" })
	advised := slices.ContainsFunc(r.Visits, func(v VisitResult) bool { return len(v.FirstVisit.Flags) > 0 })
	return slices.DeleteFunc(slices.Clone(r.FirstVisits), func(f Front) bool {
		return f.Name == "direct" && !crawled || f.Name == "advised" && !advised
	})
}

func (r *Report) lengthTable() table {
	t := table{{"first visit × br5"}}
	for _, l := range lengths {
		t[0] = append(t[0], l.label)
	}
	for _, f := range r.shownFronts() {
		row := []string{f.label}
		for _, l := range lengths {
			row = append(row, ratio(f.OfBaseline[l.name]))
		}
		if f.Name != Baseline {
			t = append(t, row)
		}
	}
	return t.withoutEmptyColumns()
}

func (r *Report) byteTable() table {
	t := table{{"bytes", "pages", "scripts and styles", "download", "in all", "pages on rung 0", "rung 1", "rung 2"}}
	unlessZero := func(n int) string {
		if n == 0 {
			return ""
		}
		return grouped(n)
	}
	for _, f := range r.shownFronts() {
		row := []string{f.label, grouped(f.Pages), unlessZero(f.Assets), unlessZero(f.Own), grouped(f.total()), "", "", ""}
		if f.Name != "direct" && f.Name != Baseline {
			for rung, share := range f.Rungs {
				row[5+rung] = fmt.Sprintf("%.0f%%", 100*share)
			}
		}
		t = append(t, row)
	}
	return t.withoutEmptyColumns()
}

// verdict says in words what a site's owner wants to know.
func (r *Report) verdict() []string {
	if r.FirstVisits == nil {
		dense := r.Summary[slices.IndexFunc(r.Summary, func(s Summary) bool { return s.Name == Dense })]
		return []string{fmt.Sprintf("There is no HTML page. A client with a session gets %s than with brotli 5.", change(dense.OfBaseline))}
	}
	totals := map[string]float64{}
	for _, f := range r.FirstVisits {
		totals[f.Name] = float64(f.total())
	}
	var lines []string
	for _, f := range r.shownFronts() {
		subject := map[string]string{"default": "By default", "advised": "With the advised flags"}[f.Name]
		if subject == "" {
			continue
		}
		line := fmt.Sprintf("%s, dense proxy sends a new visitor %s than brotli 5", subject, change(totals[f.Name]/totals[Baseline]))
		if r.shownFronts()[0].Name == "direct" {
			line += fmt.Sprintf(", and %s than the site does now", change(totals[f.Name]/totals["direct"]))
		}
		lines = append(lines, line+".")
	}
	for _, v := range r.Visits {
		if v.FirstVisit.Command != "" && !v.FirstVisit.AllAssets {
			lines = append(lines, Printable(v.Name)+": Not all scripts were run (see --browser), so the scripts and styles that they load may be missing.")
		}
		for _, problem := range v.FirstVisit.Advice {
			lines = append(lines, Printable(v.Name)+": "+Printable(problem))
		}
	}
	return lines
}

func change(ratio float64) string {
	direction := "fewer"
	if ratio > 1 {
		direction = "MORE"
	}
	return fmt.Sprintf("%.0f%% %s bytes", 100*math.Abs(1-ratio), direction)
}

func (r *Report) commands() (lines []string) {
	for _, v := range r.Visits {
		if v.FirstVisit.Command != "" {
			lines = append(lines, Printable(v.FirstVisit.Command))
		}
	}
	return lines
}
