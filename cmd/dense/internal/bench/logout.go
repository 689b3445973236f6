package bench

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A crawl with a user's cookie must not sign that user out. Passing over a page
// costs next to nothing, so these lists lean towards too much. They are
// compared without case, accents, spaces or punctuation.
var (
	// logoutTerms count wherever a word holds one, or several words make one.
	logoutTerms = foldAll(`logout logoff loggedout signout signoff signedout unlogin deauth deauthenticate endsession closesession
		killsession destroysession sessionend sessiondestroy deletesession sessiondelete terminatesession switchuser changeuser
		logmeout signmeout disconnect abmelden abmeldung ausloggen déconnexion déconnecter déconnectez fermerlasession
		cerrarsesión cerrarlasesión finalizarsesión desconectar desconexión terminarsessão encerrarsessão finalizarsessão deslogar
		tancalasessió tancarsessió tancasessió disconnetti disconnessione scollegati uitloggen afmelden loguit loggaut loggut logud logaf
		utloggning utlogging útskrá kirjauduulos uloskirjau logivälja wyloguj wylogowanie odhlásit odhlášení odhlásenie odjava odjavi
		kijelentkez kilépés deconectare deconectează delogare atsijungti izrakstīties çıkış çikiş oturumukapat đăngxuất logkeluar
		mag-logout αποσύνδεση разлогин завершитьсеанс завершитьсессию одјава одјави`)
	// logoutWords have other uses too, and so count only in a label or a part of an address that holds little else.
	logoutWords = foldAll(`exit quit leave bye goodbye slo salir salida sair saída sortir surt quitter esci uscita verlassen beenden
		keluar thoát ieșire iziet ondoka έξοδος выход выйти вийти вихід выйсці изход излез vyhod vyjti vihod`)
	// logoutSigns count anywhere, as their scripts have no spaces or join words to others.
	logoutSigns = foldAll(`退出 登出 注销 註銷 ログアウト ログオフ サインアウト 로그아웃 ออกจากระบบ خروج התנתק יציאה
		लॉगआउट लॉगऑउट साइनआउट प्रस्थान লগআউট`)
)

func foldAll(list string) []string {
	var folded []string
	for entry := range strings.FieldsSeq(list) {
		folded = append(folded, strings.Join(words(entry), ""))
	}
	return folded
}

// words splits text at all but letters and where camel case does, in lower case and without accents.
func words(text string) []string {
	var spaced strings.Builder
	var last rune
	for _, r := range norm.NFKD.String(text) {
		if unicode.IsMark(r) || unicode.Is(unicode.Cf, r) {
			continue
		}
		if !unicode.IsLetter(r) || unicode.IsUpper(r) && unicode.IsLower(last) {
			spaced.WriteByte(' ')
		}
		if last = r; unicode.IsLetter(r) {
			spaced.WriteRune(unicode.ToLower(r))
		}
	}
	return strings.Fields(spaced.String())
}

// saysLogout reports whether a label, or a part of an address, may mean to sign out.
func saysLogout(text string) bool {
	const longestTerm, shortLabel = 4, 3 // words
	all := words(text)
	for i, word := range all {
		// Addresses often run words together, as in "userlogout".
		holds := func(term string) bool { return strings.Contains(word, term) }
		if slices.ContainsFunc(logoutTerms, holds) || len(all) <= shortLabel && slices.Contains(logoutWords, word) {
			return true
		}
		for n := 2; n <= longestTerm && i+n <= len(all); n++ {
			if slices.Contains(logoutTerms, strings.Join(all[i:i+n], "")) {
				return true
			}
		}
	}
	joined := strings.Join(all, "")
	return slices.ContainsFunc(logoutSigns, func(sign string) bool { return strings.Contains(joined, sign) })
}

// namesLogout reports whether an address may sign the visitor out.
func namesLogout(u *url.URL) bool {
	text := u.RequestURI()
	for range 3 { // an address within a query is escaped once more
		if plain, err := url.QueryUnescape(text); err == nil {
			text = plain
		}
	}
	parts := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("/?&=;", r) })
	return saysLogout(u.Path) || slices.ContainsFunc(parts, saysLogout)
}

// actionToken matches the query parameters that guard an action, which a page that only shows something has no need of.
var actionToken = regexp.MustCompile(`(?i)(^|[&;])[^=&]*(nonce|[cx]srf|token|sesskey|sesc|logouthash)[^=&]*=`)

// logoutPath returns an address as a value of --logout-path, or "" if it does
// not say plainly that it is a logout.
func logoutPath(u *url.URL) string {
	value := u.Path
	if !saysLogout(value) {
		for pair := range strings.SplitSeq(u.RawQuery, "&") {
			if plain, _ := url.QueryUnescape(pair); saysLogout(plain) && !strings.Contains(plain, "/") && !actionToken.MatchString(plain) {
				value = u.Path + "?" + plain
			}
		}
	}
	if !saysLogout(value) || !plainPath.MatchString(value) {
		return ""
	}
	return value
}

var plainPath = regexp.MustCompile(`^/[\w/.:?=-]{1,100}$`)
