package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
	"github.com/densehttp/dense/wasm"
)

// Report is the outcome of a run. Its JSON form is described in
// docs/bench-format.md; fields may be added to it, but not changed.
type Report struct {
	Version  int           `json:"version"`
	Platform string        `json:"platform"`
	Rounds   int           `json:"rounds"`
	Download int           `json:"download"` // what a browser fetches once, in bytes
	Summary  []Summary     `json:"summary"`
	Visits   []VisitResult `json:"visits"`
	// FirstVisits sums up the visits that hold HTML. It is nil if none does.
	FirstVisits []Front `json:"first_visits"`
}

// Summary is one codec over all visits. Ratios and speeds are geometric means.
type Summary struct {
	Name        string  `json:"name"`
	About       string  `json:"about"`
	Bytes       int     `json:"bytes"`
	OfPlain     float64 `json:"of_plain"`
	OfBaseline  float64 `json:"of_br5"`
	OfYardstick float64 `json:"of_br11_history,omitempty"`
	FirstPage   float64 `json:"first_page_of_br5"`
	Encode      float64 `json:"encode_mb_per_s"`
	Decode      float64 `json:"decode_mb_per_s"`
	Memory      int     `json:"memory"` // the arithmetic mean
}

// VisitResult is every codec on one visit.
type VisitResult struct {
	Name    string        `json:"name"`
	Plain   int           `json:"plain"`
	Skipped int           `json:"skipped"`
	Pages   []PageResult  `json:"pages"`
	Codecs  []CodecResult `json:"codecs"`
	// NewBrowser is what each page costs a new Chromium by default, with any download that it sets off.
	NewBrowser []int `json:"new_browser_page_bytes"`
	// RepaidAt is the page from which that browser is no worse off than with Baseline, or 0.
	RepaidAt   int        `json:"repaid_at_page"`
	FirstVisit FirstVisit `json:"first_visit"`
}

// PageResult names a page.
type PageResult struct {
	Name  string `json:"name"`
	Plain int    `json:"plain"`
}

// CodecResult is one codec on one visit.
type CodecResult struct {
	Name        string  `json:"name"`
	Bytes       int     `json:"bytes"`  // bodies and Fields
	Fields      int     `json:"fields"` // the header fields that the codec needs
	PageBytes   []int   `json:"page_bytes"`
	Encode      float64 `json:"encode_mb_per_s"`
	Decode      float64 `json:"decode_mb_per_s"`
	Memory      int     `json:"memory"`      // what the server keeps for the client at the end
	Allocations int     `json:"allocations"` // by both sides in the last round
}

func newReport(rounds int) *Report {
	return &Report{
		Version:  1,
		Platform: fmt.Sprintf("%s %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH),
		Rounds:   rounds,
		Download: download(),
	}
}

// download asks for the browser's files as a browser would, and counts the
// responses' fields and bodies.
func download() int {
	size := 0
	for _, name := range replay.Download {
		req, resp := httptest.NewRequest(http.MethodGet, name, nil), httptest.NewRecorder()
		req.Header.Set("Accept-Encoding", "br")
		wasm.Handler().ServeHTTP(resp, req)
		_ = resp.Header().Write(resp.Body) // a bytes.Buffer does not fail
		size += resp.Body.Len()
	}
	return size
}

// codec returns the named codec's result, or nil if it was not run.
func (v VisitResult) codec(name string) *CodecResult {
	if i := slices.IndexFunc(v.Codecs, func(c CodecResult) bool { return c.Name == name }); i >= 0 {
		return &v.Codecs[i]
	}
	return nil
}

// ratio returns one codec's bytes over another's, or 0 if the other was not run.
func (v VisitResult) ratio(name, other string) float64 {
	if v.codec(other) == nil {
		return 0
	}
	return float64(v.codec(name).Bytes) / float64(v.codec(other).Bytes)
}

func (r *Report) summarize(codecs []Codec) {
	mean := func(of func(VisitResult) float64) float64 {
		sum := 0.0
		for _, v := range r.Visits {
			sum += math.Log(of(v))
		}
		return math.Exp(sum / float64(len(r.Visits)))
	}
	for i, c := range codecs {
		s := Summary{
			Name:        c.Name,
			About:       c.About,
			OfPlain:     mean(func(v VisitResult) float64 { return float64(v.Codecs[i].Bytes) / float64(v.Plain) }),
			OfBaseline:  mean(func(v VisitResult) float64 { return v.ratio(c.Name, Baseline) }),
			OfYardstick: mean(func(v VisitResult) float64 { return v.ratio(c.Name, Yardstick) }),
			FirstPage: mean(func(v VisitResult) float64 {
				return float64(v.Codecs[i].PageBytes[0]) / float64(v.codec(Baseline).PageBytes[0])
			}),
			Encode: mean(func(v VisitResult) float64 { return v.Codecs[i].Encode }),
			Decode: mean(func(v VisitResult) float64 { return v.Codecs[i].Decode }),
		}
		for _, v := range r.Visits {
			s.Bytes += v.Codecs[i].Bytes
			s.Memory += v.Codecs[i].Memory / len(r.Visits)
		}
		r.Summary = append(r.Summary, s)
	}
	r.FirstVisits = summarizeFronts(r.Visits)
}

// WriteJSON writes the report for scripts.
func (r *Report) WriteJSON(w io.Writer) error {
	return json.NewEncoder(w).Encode(r)
}
