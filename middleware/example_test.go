package middleware_test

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

func Example() {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, strings.Repeat("<p>This is "+r.URL.Path+".</p>", 100))
	})
	server := httptest.NewServer(middleware.Handler(mux))
	defer server.Close()

	hc := &http.Client{Transport: new(client.Transport)}
	for _, path := range []string{"/one", "/two"} {
		resp, err := hc.Get(server.URL + path)
		if err != nil {
			panic(err)
		}
		io.Copy(io.Discard, resp.Body)
		resp.Body.Close()
		stats := client.StatsOf(resp)
		fmt.Println(path, stats.Coding, "resumed:", stats.Resumed)
	}
	// Output:
	// /one dense resumed: false
	// /two dense resumed: true
}

// An observer answers "why was this response not dense?".
func ExampleNew() {
	dense, err := middleware.New(middleware.Options{
		InjectScript: true,
		Memory:       64 << 20,
		Observer: func(e middleware.Event) {
			fmt.Println(e.Request.URL.Path, e.Coding, e.Reason, e.PlainBytes)
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	handler := dense.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, strings.Repeat("text ", 200))
	}))

	r := httptest.NewRequest(http.MethodGet, "/news", nil)
	r.Header.Set("Accept-Encoding", "gzip, br")
	handler.ServeHTTP(httptest.NewRecorder(), r)
	// Output: /news br not-offered 1000
}

// A site with logins binds sessions to the user, and ends them at logout.
func ExampleEndSession() {
	dense, err := middleware.New(middleware.Options{
		Identity: func(r *http.Request) string {
			if login, err := r.Cookie("login"); err == nil {
				return login.Value
			}
			return ""
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	logout := dense.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "login", MaxAge: -1})
		middleware.EndSession(w)
		http.Redirect(w, r, "/", http.StatusSeeOther)
	}))

	rec := httptest.NewRecorder()
	logout.ServeHTTP(rec, httptest.NewRequest(http.MethodPost, "/logout", nil))
	fmt.Println(rec.Code, rec.Header().Get("Dense-Session"))
	// Output: 303 end
}

func ExampleSkipSession() {
	recoveryCodes := middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		middleware.SkipSession(w)
		fmt.Fprint(w, strings.Repeat("secret ", 100))
	}))

	r, rec := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	r.Header.Set("Accept-Encoding", "dense, gzip")
	r.Header.Set("Dense-Session", "d1")
	recoveryCodes.ServeHTTP(rec, r)
	fmt.Println(rec.Header().Get("Content-Encoding"))
	// Output: gzip
}
