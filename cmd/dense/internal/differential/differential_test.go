package differential

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/densehttp/dense/cmd/dense/internal/proxy"
	"github.com/densehttp/dense/cmd/dense/internal/server"
	_ "github.com/densehttp/dense/internal/testkit/seeded"
	"github.com/densehttp/dense/middleware"
)

func TestMain(m *testing.M) {
	flag.Parse()
	checks := map[bool]string{false: "1000", true: "150"}[testing.Short()]
	flag.Visit(func(given *flag.Flag) {
		if given.Name == "rapid.checks" {
			checks = given.Value.String()
		}
	})
	if err := flag.Set("rapid.checks", checks); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// serve runs a handler as the command does, and returns its URL.
func serve(t *testing.T, handler http.Handler) string {
	srv, err := server.Listen(t.Context(), server.Config{Addr: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- srv.Serve(ctx, handler) }()
	t.Cleanup(func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	return srv.URL()
}

func withDense(t *testing.T, handler http.Handler) http.Handler {
	m, err := middleware.New(middleware.Options{InjectScript: true})
	if err != nil {
		t.Fatal(err)
	}
	return m.Handler(handler)
}

const proxied = "the proxy"

func TestEachEndSeesTheSame(t *testing.T) {
	direct := newRoute(t, "direct", serve(t, http.HandlerFunc(origin)))
	upstream, err := proxy.ParseUpstream(direct.url)
	if err != nil {
		t.Fatal(err)
	}
	routes := []*route{
		newRoute(t, "the middleware", serve(t, withDense(t, http.HandlerFunc(origin)))),
		newRoute(t, proxied, serve(t, withDense(t, proxy.New(proxy.Config{Upstream: upstream, KeepHost: true, Log: slog.New(slog.DiscardHandler)})))),
	}
	rapid.Check(t, func(t *rapid.T) {
		p := drawPlan(t)
		wantClient, wantOrigin := direct.perform(p)
		if wantOrigin.Stuck != "" || wantClient.Failed != p.fails() {
			t.Fatalf("the plan does not work without dense: %+v\n%+.300v\n%+v", *p, wantClient, wantOrigin)
		}
		for _, route := range routes {
			gotClient, gotOrigin := route.perform(p)
			c := comparison{p, route.name == proxied}
			problems := append(differences(c.atClient(wantClient, gotClient)), differences(c.atOrigin(wantOrigin, gotOrigin))...)
			if gotClient.Failed && !bytes.HasPrefix(bytes.Join(p.content(), nil), []byte(gotClient.Body)) {
				problems = append(problems, "wrong bytes came before the failure")
			}
			if len(problems) > 0 {
				t.Fatalf("through %s: %+v\n%s", route.name, *p, strings.Join(problems, "\n"))
			}
		}
	})
	for _, route := range routes {
		if t.Log(route.name, route.codings); !t.Failed() && (route.codings["dense"] == 0 || route.codings["br"] == 0) {
			t.Errorf("the exchanges through %s were hardly encoded: %v", route.name, route.codings)
		}
	}
}

func (p *plan) fails() bool {
	return p.Ending == panics || p.Ending == tooShort || p.UploadFraming == brokenOff
}

// differences compares two views, member by member.
func differences[View any](want, got View) (problems []string) {
	w, g := reflect.ValueOf(want), reflect.ValueOf(got)
	for i := range w.NumField() {
		if a, b := fmt.Sprintf("%#v", w.Field(i)), fmt.Sprintf("%#v", g.Field(i)); a != b {
			problems = append(problems, fmt.Sprintf("%s.%s:\n direct %.300s\n    now %.300s", w.Type().Name(), w.Type().Field(i).Name, a, b))
		}
	}
	return problems
}
