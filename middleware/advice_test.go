package middleware_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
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

// Each exchange is a method, the request's cookies, a status, and the cookies that are set.
func TestAdviceOnCookies(t *testing.T) {
	const a, b, hash = "=0123456789abcdef0123", "=fedcba98765432100123", "0123456789abcdef0123456789abcdef"
	renewing := slices.Repeat([]string{"GET|app_session" + a + "|200|app_session" + b}, 5)
	bound := middleware.Options{IdentityCookies: []string{"app_*"}}
	for name, c := range map[string]struct {
		options   middleware.Options
		exchanges []string
		want      string
	}{
		"a form":                 {exchanges: []string{"POST||303|biscuit" + a}, want: "--identity-cookie biscuit"},
		"a script's login":       {exchanges: []string{"GET||200|biscuit" + a, "POST|biscuit" + a + "|200|biscuit" + b}, want: "--identity-cookie biscuit"},
		"a cart":                 {exchanges: []string{"POST||200|cart" + a}},
		"one for each path":      {exchanges: []string{"POST||302|app_" + hash + a + "; Path=/admin|app_logged_in_" + hash + a + "; Path=/"}, want: "--identity-cookie 'app_logged_in_*'"},
		"one for each run":       {exchanges: []string{"POST||302|SESSIONID.1a2b3c4d" + a}, want: "--identity-cookie 'SESSIONID.*'"},
		"names that mislead":     {exchanges: []string{"GET|comment_author_1=a; app_session_expiry=1; app_session=1|200"}, want: "--identity-cookie app_session"},
		"renewed":                {exchanges: slices.Concat([]string{"GET||200|app_session" + a}, renewing), want: "--logout-path PATH"},
		"renewed, after a login": {exchanges: slices.Concat([]string{"POST||302|app_session" + a}, renewing), want: "--logout-path PATH"},
		"renewed, and cured":     {middleware.Options{LogoutPaths: []string{"/out"}}, renewing, ""},
		"renewed, and bound":     {bound, renewing, "--logout-path PATH"},
		"renewed now and then":   {bound, slices.Repeat([]string{renewing[0], "GET|app_session" + b + "|200"}, 6), ""},
	} {
		m, err := middleware.New(c.options)
		check(t, err)
		for _, exchange := range c.exchanges {
			parts := strings.Split(exchange, "|")
			req := httptest.NewRequest(parts[0], "/", nil)
			req.Header.Set("Cookie", parts[1])
			m.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Type", "text/html")
				w.Header().Set("Cache-Control", "private")
				for _, cookie := range parts[3:] {
					w.Header().Add("Set-Cookie", cookie+"; HttpOnly")
				}
				status, _ := strconv.Atoi(parts[2])
				w.WriteHeader(status)
			})).ServeHTTP(httptest.NewRecorder(), req)
		}
		var flags []string
		for _, advice := range m.Advice() {
			flags = append(flags, advice.Flag)
		}
		equal(t, name, strings.Join(flags, " "), c.want)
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
	equal(t, "advised", slices.ContainsFunc(s.Advice(), func(a middleware.Advice) bool { return a.Kind == "budget" && a.Responses == 5 }), true)
}
