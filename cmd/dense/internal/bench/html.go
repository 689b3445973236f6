package bench

import (
	"bytes"
	_ "embed"
	"html/template"
	"io"
)

//go:embed report.html
var reportPage string

// WriteHTML writes the report as one page, with plots, that needs no other file.
func (r *Report) WriteHTML(w io.Writer) error {
	page, err := template.New("report").Parse(reportPage)
	if err != nil {
		return err
	}
	// The plots escape their own text.
	var visitPlots []template.HTML
	for _, v := range r.Visits {
		visitPlots = append(visitPlots, template.HTML(cumulativePlot(v)))
	}
	return page.Execute(w, map[string]any{
		"Report":      r,
		"Heading":     r.heading(),
		"Verdict":     r.verdict(),
		"Commands":    r.commands(),
		"LengthTable": r.lengthTable(),
		"ByteTable":   r.byteTable(),
		"CodecTable":  r.codecTable(),
		"VisitTable":  r.visitTable(),
		"VisitPlots":  visitPlots,
		"SpeedPlots": []template.HTML{
			template.HTML(speedPlot(r.Summary, "encode", func(s Summary) float64 { return s.Encode })),
			template.HTML(speedPlot(r.Summary, "decode", func(s Summary) float64 { return s.Decode })),
		},
	})
}

// Replaceable reports whether a file is empty or an earlier HTML report.
func Replaceable(file io.Reader) bool {
	head, err := io.ReadAll(io.LimitReader(file, 512))
	return err == nil && (len(head) == 0 || bytes.Contains(head, []byte("<title>dense bench</title>")))
}
