package middleware_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/densehttp/dense/middleware"
)

func TestAdvice(t *testing.T) {
	const cc, token = "Cache-Control", "=0123456789abcdef0123; HttpOnly"
	for _, c := range []struct {
		name              string
		cure              middleware.Options
		request, response []string
		kind, flag        string
	}{
		{"no-store", middleware.Options{LearnNoStore: true}, nil, []string{cc, "no-store"}, "no-store", "--learn-no-store"},
		{"no-transform", middleware.Options{IgnoreNoTransform: true}, nil, []string{cc, "no-transform"}, "no-transform", "--ignore-no-transform"},
		{"no-transform, encoded", middleware.Options{IgnoreNoTransform: true}, nil, []string{cc, "no-transform", "Content-Encoding", "compress"}, "no-transform", "--ignore-no-transform"},
		{"login", middleware.Options{Identity: userField}, nil, []string{"Set-Cookie", "csrf_session" + token, "Set-Cookie", "app_session" + token}, "identity", "--identity-cookie app_session"},
		{"login, in a request", middleware.Options{IdentityCookies: []string{"a"}}, []string{"Cookie", "`sess`=1; site_logged_in_0123456789abcdef=1"}, []string{cc, "private"}, "identity", "--identity-cookie 'site_logged_in_*'"},
		{"policy", middleware.Options{}, nil, []string{"Content-Security-Policy", "script-src 'none'"}, "policy", ""},
		{"plain HTTP", middleware.Options{}, []string{"Sec-Fetch-Dest", "", "Sec-Fetch-Mode", "", "Upgrade-Insecure-Requests", "1"}, nil, "plain-http", "--tls-cert FILE --tls-key FILE"},
		{"hidden host", middleware.Options{}, []string{"Referer", "https://shop.example/"}, nil, "hidden-host", ""},
		{"nothing", middleware.Options{}, []string{"Cookie", "theme=dark"}, []string{cc, "private"}, "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			browse := func(opts middleware.Options) (told []string, s *site) {
				kinds := make(chan string, 16)
				opts.InjectScript, opts.Advisor = true, func(a middleware.Advice) { kinds <- a.Kind }
				s = newSite(t, opts, respond(home, c.response...))
				for range 6 {
					s.browser().get("/", c.request...)
				}
				for len(kinds) > 0 {
					told = append(told, <-kinds)
				}
				return told, s
			}
			told, s := browse(middleware.Options{})
			equal(t, "kinds told", strings.Join(told, " "), c.kind)
			for _, a := range s.Advice() {
				equal(t, "kind and flag", a.Kind+a.Flag, c.kind+c.flag)
				equal(t, "bytes are at stake", a.Bytes > 0 && a.Responses == 6, a.Kind != "identity")
				if a.Option != "" {
					told, _ = browse(c.cure)
					equal(t, "kinds told after the cure", len(told), 0)
				}
			}
			equal(t, "pieces of advice", len(s.Advice()), min(len(c.kind), 1))
		})
	}
}

func TestAdviceOnTheBudget(t *testing.T) {
	s := newSite(t, middleware.Options{Memory: 4 << 20}, func(w http.ResponseWriter, r *http.Request) {
		respond(home, "Content-Type", "text/event-stream")(w, r)
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	var open []*result
	for range 5 {
		v := s.visitor(br)
		r, _, err := v.open(v.request(http.MethodGet, "/"))
		check(t, err)
		open = append(open, r)
	}
	for _, r := range open {
		r.Body.Close()
		s.event()
	}
	equal(t, "advised", slices.ContainsFunc(s.Advice(), func(a middleware.Advice) bool { return a.Kind == "budget" && a.Responses == 4 }), true)
}
