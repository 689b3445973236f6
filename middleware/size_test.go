package middleware_test

import (
	"math"
	"net/http"
	"strconv"
	"testing"

	"github.com/densehttp/dense/internal/testkit/corpus"
	"github.com/densehttp/dense/middleware"
)

// The yardstick is one brotli 11 stream over the whole visit, bodies alone.
// Dense is charged for its session fields too, in both directions.
func TestWireSizeOnTheCorpus(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes and decodes the whole corpus")
	}
	const mostOnAverage, mostForASite = 0.95, 1.08
	sites := corpus.Sites(t)
	logSum := 0.0
	for _, visit := range sites {
		v := newSite(t, middleware.Options{}, func(w http.ResponseWriter, r *http.Request) {
			i, _ := strconv.Atoi(r.URL.Path[1:])
			w.Write(visit.Pages[i])
		}).visitor(dense)
		total := 0
		for i, body := range visit.Pages {
			r := v.get("/" + strconv.Itoa(i))
			equal(t, "the body is intact", string(r.body) == string(body), true)
			total += r.wire.Len() + sessionBytes(r.Request.Header) + sessionBytes(r.Header)
		}
		ratio := float64(total) / float64(visit.Peers["br11-history"])
		t.Logf("%-12s %7d bytes, %.3f of br11-history", visit.Name, total, ratio)
		if ratio > mostForASite {
			t.Errorf("%s is above %.2f", visit.Name, mostForASite)
		}
		logSum += math.Log(ratio)
	}
	mean := math.Exp(logSum / float64(len(sites)))
	t.Logf("geometric mean %.3f", mean)
	if mean > mostOnAverage {
		t.Errorf("the mean is above %.2f", mostOnAverage)
	}
}
