package client_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/middleware"
)

func greet(w http.ResponseWriter, _ *http.Request) {
	io.WriteString(w, strings.Repeat("Hello, world.\n", 100))
}

func Example() {
	server := httptest.NewServer(middleware.Handler(http.HandlerFunc(greet)))
	defer server.Close()

	hc := &http.Client{Transport: new(client.Transport)}
	resp, err := hc.Get(server.URL)
	if err != nil {
		log.Panic(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		log.Panic(err)
	}
	fmt.Printf("%.13s\n", body)
	// Output: Hello, world.
}

func ExampleStatsOf() {
	server := httptest.NewServer(middleware.Handler(http.HandlerFunc(greet)))
	defer server.Close()

	hc := &http.Client{Transport: new(client.Transport)}
	for range 2 {
		resp, err := hc.Get(server.URL)
		if err != nil {
			log.Panic(err)
		}
		io.Copy(io.Discard, resp.Body)
		resp.Body.Close()
		stats := client.StatsOf(resp)
		fmt.Printf("%d bytes as %s; resumed: %t\n", stats.Plain, stats.Coding, stats.Resumed)
	}
	// Output:
	// 1400 bytes as dense; resumed: false
	// 1400 bytes as dense; resumed: true
}

func ExampleTransport_bodyLimit() {
	server := httptest.NewServer(middleware.Handler(http.HandlerFunc(greet)))
	defer server.Close()

	hc := &http.Client{Transport: &client.Transport{BodyLimit: 1000}}
	resp, err := hc.Get(server.URL)
	if err != nil {
		log.Panic(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	fmt.Println(len(body), errors.Is(err, client.ErrTooLarge))
	// Output: 1000 true
}
