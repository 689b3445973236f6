package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// The colors of Okabe and Ito, which readers with color blindness can tell apart.
const (
	blue       = "#0072b2"
	vermillion = "#d55e00"
	green      = "#009e73"
	purple     = "#b5619a"
)

// series is one line of running totals.
type series struct {
	label, color, style string
	totals              []int // before any page, and after each
}

func newSeries(label, color, style string, pageBytes []int) series {
	totals := make([]int, len(pageBytes)+1)
	for i, n := range pageBytes {
		totals[i+1] = totals[i] + n
	}
	return series{label, color, style, totals}
}

func (s series) total() int { return s.totals[len(s.totals)-1] }

// cumulativePlot draws the bytes sent so far against the page's number.
func cumulativePlot(v VisitResult) string {
	const thin, dashed = `stroke-width="1.5"`, `stroke-width="1.5" stroke-dasharray="5 3"`
	var lines []series
	for _, rival := range []struct{ name, label, color, style string }{
		{"gzip6", "gzip 6", dimColor, thin},
		{Baseline, "brotli 5", vermillion, thin},
		{"dcb5-prev", "brotli 5, previous page", purple, thin},
		{Yardstick, "brotli 11, whole history", green, thin},
		{Dense, "dense, session at once", blue, dashed},
	} {
		if c := v.codec(rival.name); c != nil {
			lines = append(lines, newSeries(rival.label, rival.color, rival.style, c.PageBytes))
		}
	}
	newBrowser := newSeries("dense, new browser", blue, `stroke-width="3"`, v.NewBrowser)
	lines = append(lines, newBrowser)
	slices.SortStableFunc(lines, func(a, b series) int { return cmp.Compare(a.total(), b.total()) })

	highest, unit, unitName := float64(lines[len(lines)-1].total()), 1e3, "KB"
	if highest >= 1e7 {
		unit, unitName = 1e6, "MB"
	}
	pages := float64(len(v.Pages))
	x := linearAxis("pages", pages, plainNumber)
	x.high, x.ticks = pages, slices.DeleteFunc(x.ticks, func(tick float64) bool { return tick > pages })
	y := linearAxis(unitName+" sent so far", highest, func(n float64) string { return plainNumber(n / unit) })
	const labelsWidth, lineHeight = 232, fontSize + 4
	p := newPlot(Printable(v.Name)+": bytes on the wire over one visit", x, y, labelsWidth)

	// Each label stands level with the end of its line, or above the label before.
	level := math.Inf(1)
	for _, s := range lines {
		points := make([]point, len(s.totals))
		for i, total := range s.totals {
			points[i] = p.at(point{float64(i), float64(total)})
		}
		p.line(s.color, s.style, points...)
		end := points[len(points)-1]
		level = min(end.y, level-lineHeight)
		p.line(s.color, `stroke-width="0.6"`, point{end.x + 2, end.y}, point{end.x + 12, level})
		p.text(point{end.x + 15, level + 4}, s.color, "", s.label)
		p.text(point{plotWidth - 8, level + 4}, s.color, `text-anchor="end" font-weight="600"`, speed(float64(s.total())/unit))
	}
	if v.RepaidAt > 0 {
		at := p.at(point{float64(v.RepaidAt), float64(newBrowser.totals[v.RepaidAt])})
		p.line(dimColor, `stroke-dasharray="2 3"`, at, point{at.x, marginTop + 8})
		p.dot(at, blue)
		p.label(point{at.x, marginTop + 14}, inkColor, fmt.Sprintf("repaid at page %d", v.RepaidAt))
	}
	return p.String()
}

// speedPlot draws each codec's size against one of its speeds.
func speedPlot(codecs []Summary, what string, speedOf func(Summary) float64) string {
	slowest, fastest, smallest, largest := math.Inf(1), 0.0, math.Inf(1), 0.0
	for _, c := range codecs {
		slowest, fastest = min(slowest, speedOf(c)), max(fastest, speedOf(c))
		smallest, largest = min(smallest, c.OfBaseline), max(largest, c.OfBaseline)
	}
	p := newPlot("Size against "+what+" speed (lower right is better)",
		logAxis(what+" MB/s on one core, logarithmic", slowest, fastest),
		logAxis("size × brotli 5, logarithmic", smallest, largest), 24)
	colorOf := func(c Summary) string {
		return cmp.Or(map[string]string{Dense: blue, Baseline: vermillion}[c.Name], dimColor)
	}
	for _, c := range slices.Backward(codecs) { // dense last, and so on top
		p.dot(p.at(point{speedOf(c), c.OfBaseline}), colorOf(c))
	}
	for _, c := range codecs {
		p.label(p.at(point{speedOf(c), c.OfBaseline}), colorOf(c), c.Name)
	}
	return p.String()
}
