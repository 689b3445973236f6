package bench

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The size of a plot, and the margins around its data, in pixels.
const (
	plotWidth, plotHeight               = 720, 400
	marginLeft, marginTop, marginBottom = 64, 44, 48

	fontSize  = 12
	charWidth = 6.6 // roughly, at fontSize
)

const (
	inkColor  = "#1f2328"
	dimColor  = "#59636e"
	gridColor = "#e4e7eb"
)

// axis maps values to pixels.
type axis struct {
	title     string
	ticks     []float64 // ascending
	low, high float64
	log       bool
	format    func(float64) string
}

// linearAxis runs from 0 to at least high, in round, whole steps.
func linearAxis(title string, high float64, format func(float64) string) axis {
	const wantedSteps = 6
	rough := max(high/wantedSteps, 1)
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= rough {
			step *= factor
			break
		}
	}
	a := axis{title: title, format: format, ticks: []float64{0}}
	for a.high < high {
		a.high = float64(len(a.ticks)) * step
		a.ticks = append(a.ticks, a.high)
	}
	return a
}

// logAxis covers low to high with some room to spare, and marks 1, 2, 5, 10 and so on.
func logAxis(title string, low, high float64) axis {
	const room = 1.5
	a := axis{title: title, low: low / room, high: high * room, log: true, format: plainNumber}
	for decade := math.Floor(math.Log10(a.low)); decade < math.Log10(a.high); decade++ {
		for _, factor := range []float64{1, 2, 5} {
			if tick := factor * math.Pow(10, decade); tick >= a.low && tick <= a.high {
				a.ticks = append(a.ticks, tick)
			}
		}
	}
	return a
}

func plainNumber(v float64) string { return fmt.Sprintf("%.6g", v) }

// fraction returns how far along the axis v lies.
func (a axis) fraction(v float64) float64 {
	if a.log {
		return math.Log(v/a.low) / math.Log(a.high/a.low)
	}
	return (v - a.low) / (a.high - a.low)
}

type point struct{ x, y float64 }

// box is a rectangle of pixels that labels must keep clear of.
type box struct{ left, top, right, bottom float64 }

func (b box) overlaps(c box) bool {
	return b.left < c.right && c.left < b.right && b.top < c.bottom && c.top < b.bottom
}

// plot draws an SVG image that can stand alone or inside a page.
type plot struct {
	svg   strings.Builder
	x, y  axis
	right float64 // where the data ends
	taken []box
}

func newPlot(title string, x, y axis, marginRight float64) *plot {
	p := &plot{x: x, y: y, right: plotWidth - marginRight}
	p.printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" role="img" font-family="system-ui, sans-serif" font-size="%d">`,
		plotWidth, plotHeight, fontSize)
	p.printf(`<title>%s</title><rect width="100%%" height="100%%" fill="#fff"/>`, html.EscapeString(title))
	p.text(point{marginLeft, 24}, inkColor, `font-size="15" font-weight="600"`, title)
	const bottom = plotHeight - marginBottom
	for _, tick := range y.ticks {
		at := p.at(point{x.low, tick})
		p.line(gridColor, "", at, point{p.right, at.y})
		p.text(point{at.x - 8, at.y + 4}, dimColor, `text-anchor="end"`, y.format(tick))
	}
	for _, tick := range x.ticks {
		at := p.at(point{tick, y.low})
		p.line(dimColor, "", at, point{at.x, bottom + 4})
		p.text(point{at.x, bottom + 18}, dimColor, `text-anchor="middle"`, x.format(tick))
	}
	p.line(dimColor, "", point{marginLeft, bottom}, point{p.right, bottom})
	p.text(point{(marginLeft + p.right) / 2, plotHeight - 10}, dimColor, `text-anchor="middle"`, x.title)
	p.text(point{-(marginTop + bottom) / 2, 16}, dimColor, `text-anchor="middle" transform="rotate(-90)"`, y.title)
	return p
}

// at returns the pixel for a pair of values.
func (p *plot) at(v point) point {
	return point{
		marginLeft + p.x.fraction(v.x)*(p.right-marginLeft),
		plotHeight - marginBottom - p.y.fraction(v.y)*(plotHeight-marginBottom-marginTop),
	}
}

func (p *plot) printf(format string, args ...any) { fmt.Fprintf(&p.svg, format+"\n", args...) }

func (p *plot) text(at point, color, attributes, text string) {
	p.printf(`<text x="%.1f" y="%.1f" fill="%s" %s>%s</text>`, at.x, at.y, color, attributes, html.EscapeString(text))
}

func (p *plot) line(color, attributes string, points ...point) {
	pairs := make([]string, len(points))
	for i, at := range points {
		pairs[i] = fmt.Sprintf("%.1f,%.1f", at.x, at.y)
	}
	p.printf(`<polyline points="%s" fill="none" stroke="%s" stroke-linejoin="round" %s/>`, strings.Join(pairs, " "), color, attributes)
}

func (p *plot) dot(at point, color string) {
	const radius = 4.5
	p.printf(`<circle cx="%.1f" cy="%.1f" r="%.1f" fill="%s" stroke="#fff"/>`, at.x, at.y, radius, color)
	p.taken = append(p.taken, box{at.x - radius, at.y - radius, at.x + radius, at.y + radius})
}

// label writes text at the nearest free place to a dot, with a line to it if that is far.
func (p *plot) label(at point, color, text string) {
	const gap = 8
	width := charWidth * float64(len(text))
	for rise := 0.0; rise < plotHeight; rise += gap / 2 {
		for _, corner := range []point{{gap, -rise}, {-gap - width, -rise}, {gap, rise}, {-gap - width, rise}} {
			left, middle := at.x+corner.x, at.y+corner.y
			b := box{left, middle - fontSize/2 - 1, left + width, middle + fontSize/2 + 1}
			inside := b.left > marginLeft && b.right < plotWidth && b.top > marginTop-fontSize && b.bottom < plotHeight-marginBottom
			if !inside || slices.ContainsFunc(p.taken, b.overlaps) {
				continue
			}
			near, anchor := point{b.left, middle}, ""
			if corner.x < 0 {
				near.x, anchor = b.right, `text-anchor="end"`
			}
			if rise > gap {
				p.line(color, `stroke-width="0.6"`, at, near)
			}
			p.text(point{near.x, middle + 4}, color, anchor, text)
			p.taken = append(p.taken, b)
			return
		}
	}
}

func (p *plot) String() string { return p.svg.String() + "</svg>" }
