package bench

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
)

func TestLogoutsAreRecognised(t *testing.T) {
	for _, address := range strings.Fields(`/logout /admin/logout/ /users/sign_out /Account/LogOff /wp-login.php?action=logout&_wpnonce=1
		/index.php?title=Special:UserLogout /index.php?title=Spezial%3AAbmelden /?do=log%256Fut /log/out /oauth2/end_session /saml/slo
		/deconnexion /d%C3%A9connexion /cerrar-sesion /sair /salir.php /uitloggen /wyloguj /user/exit /dologout.jsp /?logout /LOGOUT
		/session/destroy /%E7%99%BB%E5%87%BA /cikis`) {
		if !namesLogout(must(url.Parse(address))) {
			t.Errorf("%s is not taken for a logout", address)
		}
	}
	for _, label := range []string{
		"Log out", "Sign\u00a0Out (ada)", "Se déconnecter", "Cerrar sesión", "Выйти", "ВЫХОД", "ログアウト", "退出登录", "로그아웃", "Çıkış Yap",
		"تسجيل الخروج", "Kirjaudu ulos", "Logga ut", "Odhlásit se", "Đăng xuất", "Αποσύνδεση", "Ab\u00admelden", "Esci", "लॉग आउट",
	} {
		if !saysLogout(label) {
			t.Errorf("%q is not taken for a logout", label)
		}
	}
	for _, address := range strings.Fields("/ /login /catalog/outdoor /blog/outline /design-office /docs/how-the-exit-status-is-set /slow /salida-del-sol-en-madrid") {
		if namesLogout(must(url.Parse(address))) {
			t.Errorf("%s is taken for a logout", address)
		}
	}
}

func TestASignedInCrawlStaysSignedInAndKeepsItsFieldsAtHome(t *testing.T) {
	other, otherURL := serve(t, nil)
	const menu = `<html><meta name=robots content=none><a href="/index.php?title=Special:UserLogout&returnto=x">x</a>`
	s := &site{pages: map[string]string{
		"/": menu + linking("/a", "/later", "/bounce", "/round", "/away", "/b") + `<a href=/1><b>Log</b> <i>out</i></a><a href=/2 title=Abmelden></a>
			<a href=/3><img alt="Sign out"></a><a href=/4><i class="fa fa-sign-out"></i></a><a href=/5 data-method=delete>x</a>
			<a href="/6?sesskey=1">x</a><a href=/1>again</a><script src=/signout></script><link rel=stylesheet href=/style>`,
		"/a":      menu + "<a href=/later>Выйти</a>",
		"/b":      menu,
		"/bounce": "302 /auth/logout",
		"/round":  "302 /2",
		"/style":  "302 /logoff",
		"/away":   "302 " + otherURL,
	}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Cookie") != "sid=1" {
			t.Errorf("%s is asked for without the cookie", r.URL)
		}
		r.Header.Del("Cookie")
		s.ServeHTTP(w, r)
	}))
	defer server.Close()
	v, _, err := runCrawl(t, Crawler{Pages: 30, Header: http.Header{"Cookie": {"sid=1"}}}, server.URL)
	if err != nil {
		t.Fatal(err)
	}
	if want := strings.Fields("/robots.txt / /a /bounce /round /away /b /style"); !slices.Equal(s.asked, want) || len(other.asked) > 0 {
		t.Errorf("asked for %q, and elsewhere for %q; want %q", s.asked, other.asked, want)
	}
	if want := []string{"--logout-path", "/index.php?title=Special:UserLogout"}; !slices.Equal(v.Flags, want) {
		t.Errorf("got the flags %q, want %q", v.Flags, want)
	}
}
