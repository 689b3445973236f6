package admin

import (
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/densehttp/dense/middleware"
)

const (
	shownPaths = 15
	// The plot's size, in the units of its viewBox.
	plotWidth, plotHeight = 900, 180
)

//go:embed dashboard.html
var dashboardSource string

var dashboardPage = template.Must(template.New("").Funcs(template.FuncMap{
	"bytes":   func(n int64) string { return humanize.BytesN(uint64(n), 3) },
	"memory":  func(n int64) string { return humanize.IBytesN(uint64(max(n, 0)), 3) },
	"count":   humanize.Comma,
	"percent": percent,
}).Parse(dashboardSource))

var classNames = [classes]string{
	"Rung 0: br, zstd, gzip", "Rung 1: dcb, dcz", "Rung 2: dense", "Passed as they came", "The script and the decoder",
}

// Dashboard is one page, without scripts, that shows what dense saves and how it could save more.
type Dashboard struct {
	Traffic *Traffic
	Stats   func() middleware.Stats
	Advice  func() []middleware.Advice
}

type view struct {
	Since         string
	Total         tally
	Brotli, Saved int64 // Saved is a loss if Lost is set
	Lost          bool
	Sampled       int64
	Plot          plot
	Classes       []classTally
	Paths         []pathTally
	Stats         middleware.Stats
	Advice        []middleware.Advice
}

type classTally struct {
	Name string
	tally
}

type plot struct {
	Sent, Brotli string // the points of two lines
	Top          int64  // bytes in a step
	Step         time.Duration
	From, To     string
}

func (d Dashboard) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	r, paths := d.Traffic.snapshot(shownPaths)
	v := view{
		Since: clock(r.began), Total: r.total.sum(), Brotli: r.asBrotli(r.total),
		Plot: r.plot(), Paths: paths, Stats: d.Stats(), Advice: d.Advice(),
	}
	v.Saved, v.Lost = max(v.Brotli-v.Total.Wire, v.Total.Wire-v.Brotli), v.Total.Wire > v.Brotli
	for _, s := range r.samples {
		v.Sampled += s.Responses
	}
	for class, t := range r.total {
		v.Classes = append(v.Classes, classTally{classNames[class], t})
	}

	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	h.Set("Cache-Control", "no-store")
	_ = dashboardPage.Execute(w, v) // fails only if the client has gone
}

func (r *record) plot() plot {
	sent, brotli := make([]int64, len(r.steps)), make([]int64, len(r.steps))
	top := int64(1000)
	for i, step := range r.steps {
		sent[i], brotli[i] = step.sum().Wire, r.asBrotli(step)
		top = max(top, sent[i], brotli[i])
	}
	span := max(len(r.steps), maxSteps/3) // so that the first moments do not fill the plot
	line := func(values []int64) string {
		var points strings.Builder
		for i, value := range values {
			y := plotHeight * (1 - float64(value)/float64(top))
			fmt.Fprintf(&points, "%d,%.1f %d,%.1f ", plotWidth*i/span, y, plotWidth*(i+1)/span, y)
		}
		return points.String()
	}
	end := r.start.Add(time.Duration(span) * r.step)
	return plot{Sent: line(sent), Brotli: line(brotli), Top: top, Step: r.step, From: clock(r.start), To: clock(end)}
}

func clock(t time.Time) string { return t.UTC().Format("Jan 2 15:04:05 UTC") }

func percent(part, whole int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}
