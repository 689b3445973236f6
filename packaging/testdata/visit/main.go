// Visit is a user's program. It serves pages through the middleware, fetches
// two with the client, and prints how each came.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
)

func main() {
	page := func(path string) string { return strings.Repeat("<p>This is "+path+".\n", 50) }
	server := httptest.NewServer(middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		io.WriteString(w, page(r.URL.Path))
	})))
	hc := &http.Client{Transport: new(client.Transport)}
	for _, path := range []string{"/one", "/two"} {
		resp, err := hc.Get(server.URL + path)
		if err != nil {
			log.Fatal(err)
		}
		if body, err := io.ReadAll(resp.Body); err != nil || string(body) != page(path) {
			log.Fatalf("%s: %q, %v", path, body, err)
		}
		stats := client.StatsOf(resp)
		fmt.Println(stats.Coding, stats.Resumed)
	}
}
