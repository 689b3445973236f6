// Login is a chi application with login and logout. It shows the three things
// that a site with accounts should do: bind sessions to the login, keep pages
// that hold secrets out of them, and end them at logout.
//
//	go run ./examples/login
//
// It asks for no password: any name will do.
package main

import (
	"crypto/rand"
	"flag"
	"fmt"
	"html/template"
	"log"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/densehttp/dense/middleware"
)

const loginCookie = "login"

func main() {
	address := flag.String("listen", "127.0.0.1:8080", "address to serve on")
	flag.Parse()

	dense, err := middleware.New(middleware.Options{
		InjectScript: true,
		// 1. What is learned under one login is never used under another.
		Identity: loginOf,
	})
	if err != nil {
		log.Fatal(err)
	}
	var app app
	router := chi.NewRouter()
	router.Use(dense.Handler, http.NewCrossOriginProtection().Handler)
	router.Get("/", app.home)
	router.Get("/key", app.key)
	router.Post("/login", app.login)
	router.Post("/logout", app.logout)

	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Serving on http://%s\n", listener.Addr())
	log.Fatal((&http.Server{Handler: router, ReadHeaderTimeout: 10 * time.Second}).Serve(listener))
}

type user struct{ Name, Key string }

type app struct {
	users sync.Map // user by login cookie
}

func loginOf(r *http.Request) string {
	cookie, err := r.Cookie(loginCookie)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// user returns the zero user if nobody is logged in.
func (a *app) user(r *http.Request) user {
	value, _ := a.users.Load(loginOf(r))
	u, _ := value.(user)
	return u
}

func (a *app) home(w http.ResponseWriter, r *http.Request) {
	render(w, user{Name: a.user(r).Name})
}

func (a *app) key(w http.ResponseWriter, r *http.Request) {
	// 2. This page is not compressed against other pages, nor they against it.
	middleware.SkipSession(w)
	render(w, a.user(r))
}

func (a *app) login(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1024)
	name := strings.TrimSpace(r.PostFormValue("name"))
	if name == "" {
		http.Error(w, "Give a short name.", http.StatusBadRequest)
		return
	}
	login := rand.Text()
	a.users.Store(login, user{Name: name, Key: rand.Text()})
	http.SetCookie(w, &http.Cookie{Name: loginCookie, Value: login, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func (a *app) logout(w http.ResponseWriter, r *http.Request) {
	// 3. Both sides delete the text that they have learned.
	middleware.EndSession(w)
	a.users.Delete(loginOf(r))
	http.SetCookie(w, &http.Cookie{Name: loginCookie, Path: "/", MaxAge: -1})
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func render(w http.ResponseWriter, u user) {
	w.Header().Set("Cache-Control", "private, no-cache")
	if err := page.Execute(w, u); err != nil {
		log.Print(err)
	}
}

var page = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Login example</title>
<nav><a href="/">Home</a> | <a href="/key">Your API key</a></nav>
{{if .Name}}
<h1>Hello, {{.Name}}</h1>
{{with .Key}}<p>Your API key is <code>{{.}}</code>.</p>{{end}}
<form method="post" action="/logout"><button>Log out</button></form>
{{else}}
<h1>Please log in</h1>
<form method="post" action="/login">
  <label>Name <input name="name" maxlength="40" required></label>
  <button>Log in</button>
</form>
{{end}}
`))
