// Events starts a stream of server-sent events and reads it with the Go client.
// Each event arrives when it is flushed, encoded against those before it.
//
//	go run ./examples/events
package main

import (
	"bufio"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
)

func main() {
	server := httptest.NewServer(middleware.Handler(http.HandlerFunc(departures)))
	err := listen(server.URL)
	server.Close()
	if err != nil {
		log.Fatal(err)
	}
}

// departures is an ordinary event stream: it writes, and it flushes.
func departures(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	for minutes := 5; minutes > 0; minutes-- {
		fmt.Fprintf(w, `data: {"train":"Night express","platform":"7","status":"boarding","minutes":%d}`+"\n\n", minutes)
		if err := http.NewResponseController(w).Flush(); err != nil {
			return
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-r.Context().Done():
			return
		}
	}
}

func listen(url string) error {
	// A stream may go on for ever, so it gets no limit on its size or time.
	hc := &http.Client{Transport: &client.Transport{BodyLimit: -1}}
	resp, err := hc.Get(url)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	lines := bufio.NewScanner(resp.Body)
	for lines.Scan() {
		if event, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			stats := client.StatsOf(resp)
			fmt.Printf("%s so far, %d bytes came as %d of %s\n", event, stats.Plain, stats.Wire, stats.Coding)
		}
	}
	return lines.Err()
}
