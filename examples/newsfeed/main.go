// Newsfeed is the use that the DLETDC paper was written for. An agency streams
// news to a subscriber, who watches the compressed stream for keywords. The
// subscriber keeps no word counts, and spells out only the items that match.
//
//	go run ./examples/newsfeed
//	go run ./examples/newsfeed Vigo "record catch"
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/encoding/codes"
	"github.com/densehttp/dense/encoding/search"
	"github.com/densehttp/dense/middleware"
)

func main() {
	keywords := os.Args[1:]
	if len(keywords) == 0 {
		keywords = []string{"storm warning", "ferry"}
	}
	log.Printf("watching the %s stream for %q", codes.DLETDC, keywords)
	if err := run(context.Background(), os.Stdout, keywords); err != nil {
		log.Fatal(err)
	}
}

// run starts the agency, with the code enabled, and subscribes to it.
func run(ctx context.Context, out io.Writer, keywords []string) error {
	dense, err := middleware.New(middleware.Options{Codes: []string{string(codes.DLETDC)}})
	if err != nil {
		return err
	}
	server := httptest.NewServer(dense.Handler(http.HandlerFunc(agency)))
	defer server.Close()
	return subscribe(ctx, out, server.URL, keywords)
}

var (
	places = []string{"A Coruña", "Vigo", "Ferrol", "Lugo", "Ourense", "Santiago"}
	topics = []string{
		"the council has approved its budget for next year",
		"a storm warning is in force until the morning",
		"the fishing fleet reports a record catch",
		"the university opens a new library",
		"road works will close the ring road at night",
		"the ferry returns to its summer timetable",
		"the home side won by two goals to one",
		"tickets for the music festival go on sale today",
	}
)

// agency is an ordinary event stream of made-up news, one item a line.
func agency(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		fmt.Fprintf(w, "data: %s: %s.\n\n", places[random.IntN(len(places))], topics[random.IntN(len(topics))])
		if err := http.NewResponseController(w).Flush(); err != nil {
			return
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-r.Context().Done():
			return
		}
	}
}

// subscribe prints each item that holds a keyword, as it arrives.
func subscribe(ctx context.Context, out io.Writer, url string, keywords []string) error {
	query, err := search.Compile(keywords, search.Options{IgnoreCase: true})
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	resp, err := client.DoEncoded(http.DefaultClient, req, string(codes.DLETDC))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	for item, err := range query.Lines(resp.Body) {
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n", item)
	}
	return nil
}
