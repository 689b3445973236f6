package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// table is a heading and rows, for the terminal and the HTML report alike.
type table [][]string

// WriteText writes the report for people.
func (r *Report) WriteText(w io.Writer) error {
	text := r.heading() + "\n\n" + r.codecTable().String()
	if len(r.Visits) > 1 {
		text += "\n" + r.visitTable().String()
	}
	if r.FirstVisits != nil {
		text += "\n" + r.lengthTable().String() + "\n" + r.byteTable().String()
	}
	text += "\n" + strings.Join(r.verdict(), "\n") + "\n"
	if commands := r.commands(); commands != nil {
		text += "\n" + strings.Join(commands, "\n") + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}

func (r *Report) heading() string {
	pages, plain := 0, 0
	for _, v := range r.Visits {
		pages, plain = pages+len(v.Pages), plain+v.Plain
	}
	sizes := fmt.Sprintf("%s, %s bytes.", count(pages, "page"), grouped(plain))
	if len(r.Visits) == 1 {
		return Printable(r.Visits[0].Name) + ": " + sizes
	}
	return fmt.Sprintf("%d visits: %s Ratios and speeds are geometric means.", len(r.Visits), sizes)
}

func (r *Report) codecTable() table {
	t := table{{"codec", "bytes", "of plain", "× br5", "× br11-history", "first page × br5", "encode MB/s", "decode MB/s", "session memory"}}
	for _, s := range r.Summary {
		t = append(t, []string{
			s.Name, grouped(s.Bytes), fmt.Sprintf("%.1f%%", 100*s.OfPlain), ratio(s.OfBaseline), ratio(s.OfYardstick),
			ratio(s.FirstPage), speed(s.Encode), speed(s.Decode), memory(s.Memory),
		})
	}
	return t.withoutEmptyColumns()
}

func (r *Report) visitTable() table {
	t := table{{"visit", "pages", "plain", "br5", "dense", "× br5", "× br11-history", "session memory", "repaid at page"}}
	for _, v := range r.Visits {
		dense, repaid := v.codec(Dense), "never"
		if v.RepaidAt > 0 {
			repaid = strconv.Itoa(v.RepaidAt)
		}
		t = append(t, []string{
			Printable(v.Name), grouped(len(v.Pages)), grouped(v.Plain), grouped(v.codec(Baseline).Bytes), grouped(dense.Bytes),
			ratio(v.ratio(Dense, Baseline)), ratio(v.ratio(Dense, Yardstick)), memory(dense.Memory), repaid,
		})
	}
	return t.withoutEmptyColumns()
}

func (t table) withoutEmptyColumns() table {
	for column := len(t[0]) - 1; column > 0; column-- {
		if !slices.ContainsFunc(t[1:], func(row []string) bool { return row[column] != "" }) {
			for i := range t {
				t[i] = slices.Delete(t[i], column, column+1)
			}
		}
	}
	return t
}

// String aligns the first column left and the others right, which text/tabwriter cannot.
func (t table) String() string {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, row := range t {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i := 1; i < len(row); i++ {
			line += fmt.Sprintf("  %*s", widths[i], row[i])
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// Printable returns a name from a file system or a site, quoted if it holds
// anything that a terminal would act on.
func Printable(name string) string {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.Quote(name)
	}
	return name
}

func grouped(n int) string { return message.NewPrinter(language.English).Sprintf("%d", n) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(n) + " " + noun
}

func ratio(r float64) string {
	if r == 0 {
		return ""
	}
	return fmt.Sprintf("%.3f", r)
}

func speed(mbPerSecond float64) string {
	if mbPerSecond < 10 {
		return fmt.Sprintf("%.1f", mbPerSecond)
	}
	return fmt.Sprintf("%.0f", mbPerSecond)
}

func memory(bytes int) string {
	switch {
	case bytes == 0:
		return ""
	case bytes < 1<<20:
		return fmt.Sprintf("%.0f KiB", math.Ceil(float64(bytes)/(1<<10)))
	}
	return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20))
}
