// Nethttp adds dense to a plain net/http server.
//
//	go run ./examples/nethttp
//	go run ./cmd/dense get -v localhost:8080/table/{2,3,4} >/dev/null
//
// A browser gets dense too, from the second or third page on.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/densehttp/dense/middleware"
)

func main() {
	address := flag.String("listen", "127.0.0.1:8080", "address to serve on")
	flag.Parse()

	mux := http.NewServeMux()
	mux.Handle("GET /{$}", http.RedirectHandler("/table/2", http.StatusFound))
	mux.HandleFunc("GET /table/{n}", timesTable)

	// InjectScript gives browsers the decoder. Go clients need no option.
	dense, err := middleware.New(middleware.Options{InjectScript: true})
	if err != nil {
		log.Fatal(err)
	}
	server := &http.Server{Handler: dense.Handler(mux), ReadHeaderTimeout: 10 * time.Second}

	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Serving on http://%s\n", listener.Addr())
	log.Fatal(server.Serve(listener))
}

// timesTable is an ordinary handler, which knows nothing of dense.
func timesTable(w http.ResponseWriter, r *http.Request) {
	n, err := strconv.Atoi(r.PathValue("n"))
	if err != nil || n < 1 || n > 1000 {
		http.NotFound(w, r)
		return
	}
	fmt.Fprintf(w, "<!doctype html>\n<title>The %d times table</title>\n<a href=\"/table/%d\">Next</a>\n<table>\n", n, n%1000+1)
	for i := 1; i <= 12; i++ {
		fmt.Fprintf(w, "<tr><td>%d times %d is</td><td><strong>%d</strong></td></tr>\n", i, n, i*n)
	}
	fmt.Fprintln(w, "</table>")
}
