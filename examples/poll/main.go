// Poll starts a JSON API and polls it with the Go client. After the first reply,
// each costs about as much as what has changed.
//
//	go run ./examples/poll
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
)

type job struct {
	Name    string `json:"name"`
	Percent int    `json:"percent"`
	Done    bool   `json:"done"`
}

func main() {
	server := httptest.NewServer(middleware.Handler(jobsAPI()))
	err := poll(server.URL)
	server.Close()
	if err != nil {
		log.Fatal(err)
	}
}

// jobsAPI lists fifty jobs, of which one makes progress with every request.
func jobsAPI() http.Handler {
	var ticks atomic.Int32
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		jobs := make([]job, 50)
		for i := range jobs {
			jobs[i] = job{Name: fmt.Sprintf("backup-%d", 1000+i*i), Percent: 100, Done: true}
		}
		jobs[0].Percent = min(20*int(ticks.Add(1)), 100)
		jobs[0].Done = jobs[0].Percent == 100
		w.Header().Set("Content-Type", "application/json")
		if err := json.NewEncoder(w).Encode(jobs); err != nil {
			log.Print(err)
		}
	})
}

func poll(url string) error {
	// The sessions live in the Transport, so keep one for all requests.
	hc := &http.Client{Transport: new(client.Transport), Timeout: 10 * time.Second}
	for {
		jobs, stats, err := fetch(hc, url)
		if err != nil {
			return err
		}
		fmt.Printf("%s is at %3d%%: %d bytes came as %d of %s\n", jobs[0].Name, jobs[0].Percent, stats.Plain, stats.Wire, stats.Coding)
		if jobs[0].Done {
			return nil
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func fetch(hc *http.Client, url string) (jobs []job, stats client.Stats, err error) {
	resp, err := hc.Get(url)
	if err != nil {
		return nil, stats, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, stats, fmt.Errorf("%s: %s", url, resp.Status)
	}
	err = json.NewDecoder(resp.Body).Decode(&jobs)
	return jobs, client.StatsOf(resp), err
}
