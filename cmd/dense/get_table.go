package main

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/negotiate"
)

const getRow = "%-6s  %-12s  %10v  %10v  %6v  %7s  %s"

// getTable prints what "dense get -v" shows, a row as each response ends.
type getTable struct {
	w     io.Writer
	rows  int
	total client.Stats
}

func (t *getTable) print(resp *http.Response) {
	if t.rows++; t.rows == 1 {
		t.line("status", "coding", "plain", "wire", "fields", "ratio", "url")
	}
	stats := client.StatsOf(resp)
	if stats.Coding != negotiate.Identity && !resp.Uncompressed {
		stats.Plain = -1 // it was written out still encoded
	}
	t.total.Plain += max(stats.Plain, 0)
	t.total.Wire += stats.Wire
	t.total.Fields += stats.Fields
	coding := strings.Trim(strconv.QuoteToASCII(string(stats.Coding)), `"`) // the server's text
	if stats.Code != "" {
		coding += "/" + stats.Code
	}
	t.row(strconv.Itoa(resp.StatusCode), coding, stats, resp.Request.URL.Redacted())
}

func (t *getTable) printTotal() {
	if t.rows > 1 {
		t.row("total", "", t.total, "")
	}
}

func (t *getTable) row(status, coding string, stats client.Stats, url string) {
	plain, ratio := "-", "-"
	if stats.Plain >= 0 {
		plain = strconv.FormatInt(stats.Plain, 10)
	}
	if stats.Plain > 0 {
		ratio = fmt.Sprintf("%.1f%%", 100*float64(stats.Wire+stats.Fields)/float64(stats.Plain))
	}
	t.line(status, coding, plain, stats.Wire, stats.Fields, ratio, url)
}

func (t *getTable) line(cells ...any) {
	fmt.Fprintln(t.w, strings.TrimRight(fmt.Sprintf(getRow, cells...), " "))
}
