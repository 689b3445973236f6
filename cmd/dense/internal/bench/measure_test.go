package bench

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware"
)

func visitOf(name string, bodies [][]byte) *Visit {
	v := newVisit(name, &url.URL{Scheme: "http", Host: "localhost"})
	for i, body := range bodies {
		_ = v.addSaved(Page{Name: strconv.Itoa(i), Type: mediaType("", body), Body: body}) // far below the limits
	}
	return v
}

func apiVisit(name string, pages int) *Visit {
	return visitOf(name, sitegen.New(sitegen.Options{Kind: sitegen.API}).Visit(pages))
}

func runner(codecs []Codec) Runner {
	return Runner{Codecs: codecs, Rounds: 2, Proxy: plainProxy, Progress: func(int, string) {}}
}

// plainProxy takes no flags. The command's tests use the real one.
func plainProxy(_ []string, upstream http.RoundTripper, observer func(middleware.Event)) (replay.Proxy, error) {
	m := must(middleware.New(middleware.Options{InjectScript: true, Observer: observer}))
	reverse := &httputil.ReverseProxy{Rewrite: func(*httputil.ProxyRequest) {}, Transport: upstream}
	return replay.Proxy{Handler: m.Handler(reverse), Stats: m.Stats, Advice: m.Advice}, nil
}

func measure(t *testing.T, codecs []Codec, visits ...*Visit) *Report {
	t.Helper()
	report, err := runner(codecs).Run(t.Context(), visits)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestEveryCodecOnOrdinaryAndOddPages(t *testing.T) {
	api := apiVisit("api", 4)
	odd := visitOf("odd", [][]byte{{0}, []byte("<html>  <!-- note -->  <p>a"), bytes.Repeat([]byte("\xff"), 70000), []byte("x")})
	report := measure(t, Codecs(), api, odd)

	var gzipped bytes.Buffer
	for _, page := range api.Pages {
		if err := writeAll(gzip.NewWriter(&gzipped), page.Body); err != nil {
			t.Fatal(err)
		}
	}
	v := report.Visits[0]
	if got := v.codec("gzip6").Bytes; got != gzipped.Len() {
		t.Errorf("gzip6 has %d bytes, want %d", got, gzipped.Len())
	}
	for with, without := range map[string]string{"dcz-prev": "zstd", "dcb5-prev": "br5-brrr", "br5-history": Baseline, Yardstick: "br11", "detdc": "etdc"} {
		if c := v.codec(with); c.Bytes-c.Fields >= v.codec(without).Bytes || c.Memory == 0 {
			t.Errorf("%s gains nothing from earlier pages over %s: %+v", with, without, c)
		}
	}
	if o := report.Visits[1]; o.codec("minify-br5").PageBytes[1] >= o.codec(Baseline).PageBytes[1] {
		t.Error("minify-br5 does not minify")
	}
	want := math.Sqrt(v.ratio(Dense, Baseline) * report.Visits[1].ratio(Dense, Baseline))
	if got := report.Summary[0].OfBaseline; math.Abs(got-want) > 1e-9 {
		t.Errorf("the summary has %v, want the geometric mean %v", got, want)
	}
}

func TestDenseSizesAreThoseOnTheWire(t *testing.T) {
	visit := apiVisit("api", 5)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Write(visit.Pages[must(strconv.Atoi(r.URL.Path[1:]))].Body)
	})
	server := httptest.NewServer(must(middleware.New(middleware.Options{})).Handler(handler))
	defer server.Close()
	hc := &http.Client{Transport: &client.Transport{Base: server.Client().Transport}}
	var want []int
	for i := range visit.Pages {
		resp := must(hc.Get(fmt.Sprint(server.URL, "/", i)))
		must(io.Copy(io.Discard, resp.Body))
		resp.Body.Close()
		stats := client.StatsOf(resp)
		want = append(want, int(stats.Wire+stats.Fields))
	}
	if got := measure(t, must(Select([]string{Dense}, false)), visit).Visits[0].codec(Dense).PageBytes; !slices.Equal(got, want) {
		t.Errorf("the benchmark counts %v, the client %v", got, want)
	}
}

func TestRivalsMatchTheCorpusReference(t *testing.T) {
	site := corpus.Sites(t)[0]
	for _, c := range measure(t, must(Select(nil, false)), visitOf(site.Name, site.Pages)).Visits[0].Codecs {
		// New releases of the libraries may move the sizes a little.
		if want, ok := site.Peers[c.Name]; ok && math.Abs(float64(c.Bytes-c.Fields)/float64(want)-1) > 0.02 {
			t.Errorf("%s on %s: %d bytes, want %d", c.Name, site.Name, c.Bytes-c.Fields, want)
		}
	}
}

// faulty changes the last byte of what it decodes.
type faulty struct{ coder }

func (f faulty) decode(dst *bytes.Buffer, wire []byte, size int, first bool) error {
	err := f.coder.decode(dst, wire, size, first)
	dst.Bytes()[dst.Len()-1]++
	return err
}

func TestRunFails(t *testing.T) {
	visits := []*Visit{apiVisit("api", 1)}
	broken := Codec{Name: "broken", newCoder: func() coder { return faulty{newZstd()} }}
	if _, err := runner([]Codec{broken}).Run(t.Context(), visits); !errors.Is(err, errMismatch) {
		t.Errorf("with a wrong round trip: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := runner(Codecs()).Run(ctx, visits); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

func TestLengthsWeighPagesByWhoReachesThem(t *testing.T) {
	steps := []replay.Step{{Page: 80, Assets: 10}, {Page: 60, Own: 30}, {Page: 90}, {Page: 270}}
	for l, want := range map[length]float64{{pages: 1}: 90, {pages: 3}: 270, {mean: 3}: 90 + 60 + 40 + 80} {
		if got := l.cost(steps); math.Abs(got-want) > 1e-9 {
			t.Errorf("%+v: got %v, want %v", l, got, want)
		}
	}
}

func TestRepaidAt(t *testing.T) {
	for want, ours := range map[int][]int{0: {5, 5, 5, 40}, 1: {10, 10, 9, 11}, 3: {25, 2, 2, 2}, 4: {5, 30, 5, 0}} {
		if got := repaidAt(ours, []int{10, 10, 10, 10}); got != want {
			t.Errorf("%v: got %d, want %d", ours, got, want)
		}
	}
}

func TestReportsKeepNamesAsTextAndStandAlone(t *testing.T) {
	report := measure(t, must(Select(nil, false)), apiVisit("<script>&\x1b[2J", 3), apiVisit("one page", 1))
	var text, page strings.Builder
	if err := errors.Join(report.WriteText(&text), report.WriteHTML(&page)); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(text.String(), "\x1b") {
		t.Error("a name can drive the terminal")
	}
	if found := regexp.MustCompile(`<script|src=|url\(|NaN|Inf|%!`).FindString(page.String()); found != "" {
		t.Errorf("the page holds %q", found)
	}
	plots := regexp.MustCompile(`(?s)<svg.*?</svg>`).FindAllString(page.String(), -1)
	if len(plots) != 4 {
		t.Fatalf("got %d plots, want two of speed and one for each visit", len(plots))
	}
	for i, plot := range plots {
		var svg struct {
			Text []string `xml:"text"`
		}
		if err := xml.Unmarshal([]byte(plot), &svg); err != nil {
			t.Fatalf("plot %d: %v", i, err)
		}
		for _, codec := range report.Summary {
			if i < 2 && !slices.Contains(svg.Text, codec.Name) {
				t.Errorf("plot %d has no label for %s", i, codec.Name)
			}
		}
	}
	if !Replaceable(strings.NewReader(page.String())) {
		t.Error("a report may not replace its predecessor")
	}
}
