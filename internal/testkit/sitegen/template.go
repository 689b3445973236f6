package sitegen

import "cmp"

// section is one entry of the menu, with the markup of its panel.
type section struct{ path, title, panel string }

func (s *Site) makeTemplate() {
	if s.opts.Kind == API {
		return
	}
	w := s.writer(streamTemplate)
	sections := w.between(10, 16)
	if s.opts.Kind == App {
		sections = 3
	}
	for range sections {
		s.sections = append(s.sections, w.section())
	}
	s.style = cmp.Or(s.opts.Style, w.style(w.between(25, 60)<<10))
	s.script = cmp.Or(s.opts.Script, w.script(w.between(40, 90)<<10))
	s.config = w.config(w.between(20, 45) << 10)
	for range 30 {
		w.printf(`<symbol id="icon-%s" viewBox="0 0 24 24"><path d="M%d %d`, w.slug(1, ""), w.IntN(24), w.IntN(24))
		for range w.between(4, 24) {
			w.printf("%s%d.%02d %d.%d", w.pick("l", "l-", "c", "c-", "h", "v-", " "), w.IntN(12), w.IntN(100), w.IntN(9), w.IntN(10))
		}
		w.printf(`z"/></symbol>`)
	}
	s.icons = w.take()
	for range 60 {
		w.printf("      <li class=\"footer__item\"><a class=\"footer__link\" href=\"/help/%s\" rel=\"nofollow\">%s</a></li>\n", w.slug(2, "-"), w.phrase(2))
	}
	s.footer = w.take()
}

func (w *writer) section() section {
	path := "/" + w.slug(2, "-")
	for range w.between(3, 6) {
		group := path + "/" + w.slug(1, "")
		w.printf("        <div class=\"menu__group\"><h3 class=\"menu__heading\">%s</h3>\n          <ul class=\"menu__list\" role=\"menu\">\n", w.phrase(2))
		for i := range w.between(4, 12) {
			w.printf("            <li class=\"menu__item\" role=\"none\"><a role=\"menuitem\" href=\"%s/%s-c%d\" data-position=\"%d\">%s</a></li>\n",
				group, w.slug(2, "-"), w.between(1000, 99999), i+1, w.phrase(w.between(1, 3)))
		}
		w.printf("          </ul>\n        </div>\n")
	}
	return section{path, w.phrase(2), w.take()}
}

func (w *writer) style(size int) string {
	for w.Len() < size {
		w.printf(".%s%s{", w.slug(2, w.pick("-", "__")), w.pick("", "", ":hover", ">a", " svg", "--active"))
		for range w.between(1, 6) {
			switch w.IntN(4) {
			case 0:
				w.printf("%s:#%s;", w.pick("color", "background-color", "border-color"), w.pick("fff", "222", "e5e7eb", w.token(hexDigits, 6)))
			case 1:
				w.printf("%s;", w.pick("display:flex", "display:none", "position:relative", "align-items:center", "overflow:hidden", "font-weight:700", "width:100%"))
			default:
				w.printf("%s:%d%s;", w.pick("margin", "padding", "font-size", "height", "gap", "top", "border-radius"), 2*zipf(w.Rand, 60), w.pick("px", "px", "rem", "%"))
			}
		}
		w.printf("}")
	}
	return w.take()
}

// script imitates minified JavaScript, inside a function that nothing calls.
func (w *writer) script(size int) string {
	name := func() string { return w.pick("e", "t", "n", "r", "e", "t", "o", "i", "a", "this") }
	member := func() string {
		return name() + "." + w.pick("length", "prototype", "push", "call", "style", "target", w.slug(1, ""), w.slug(2, "_"))
	}
	w.printf("function unused(){")
	for w.Len() < size {
		w.printf("function _%s(e,t,n){", w.token(base64Digits[:52], 2))
		for range w.between(1, 7) {
			switch w.IntN(5) {
			case 0:
				w.printf("if(void 0===%s||!%s)return %s;", member(), member(), w.pick("null", "!1", "!0", name()))
			case 1:
				w.printf("for(var r=0;r<%s.length;r++)%s(%s[r],%d);", name(), member(), name(), zipf(w.Rand, 1000))
			case 2:
				w.printf(`%s.addEventListener("%s",function(e){%s(e)});`, name(), w.pick("click", "load", "scroll", w.slug(2, ":")), member())
			default:
				w.printf("%s=%s%s%s;", member(), member(), w.pick("&&", "||", "+", "==="), member())
			}
		}
		w.printf("}")
	}
	w.printf("}")
	return w.take()
}

// config makes the members of a JSON object of feature flags and messages.
func (w *writer) config(size int) string {
	for w.Len() < size {
		if w.IntN(4) == 0 {
			w.printf(`"%s":{"enabled":%s,"variant":"%s"},`, w.slug(3, "_"), w.pick("true", "false"), w.token(hexDigits, 8))
		} else {
			w.printf(`"%s":%s,`, w.slug(3, "."), quote(w.phrase(w.between(1, 9))))
		}
	}
	return w.take()
}
