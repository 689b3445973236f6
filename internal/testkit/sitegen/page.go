package sitegen

import (
	"encoding/json"
	"fmt"
	"html"
	"time"
)

// catalogSize is how many products or stories a site has.
const catalogSize = 20000

// item is a product or a story.
type item struct {
	ID      string   `json:"id"`
	SKU     int      `json:"sku"`
	Title   string   `json:"title"`
	URL     string   `json:"url"`
	Image   string   `json:"image"`
	Summary string   `json:"summary"`
	Price   float64  `json:"price"`
	Rating  float64  `json:"rating"`
	Reviews int      `json:"reviewCount"`
	InStock bool     `json:"inStock"`
	Tags    []string `json:"tags"`
	Updated string   `json:"updatedAt"`
}

var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func (s *Site) item(n int) item {
	w := s.writer(streamItem + uint64(n))
	sku := w.between(1000000, 9999999)
	return item{
		ID:      w.uuid(),
		SKU:     sku,
		Title:   w.phrase(w.between(3, 9)),
		URL:     fmt.Sprintf("/%s-%d.html", w.slug(4, "-"), sku),
		Image:   fmt.Sprintf("/media/%s/%s.jpg", w.token(hexDigits, 2), w.token(hexDigits, 24)),
		Summary: w.phrase(w.between(8, 20)),
		Price:   float64(100*zipf(w.Rand, 500)+99) / 100,
		Rating:  float64(w.between(25, 50)) / 10,
		Reviews: zipf(w.Rand, 3000),
		InStock: w.IntN(8) > 0,
		Tags:    []string{w.slug(1, ""), w.slug(1, "")},
		Updated: epoch.Add(-time.Duration(w.IntN(1e7)) * time.Second).Format(time.RFC3339),
	}
}

// page writes one response.
type page struct {
	*writer
	number int
	nonce  string
}

// items picks from the catalog, popular ones more often.
func (p *page) items(n int) []item {
	items := make([]item, n)
	for i := range items {
		items[i] = p.site.item(zipf(p.Rand, catalogSize))
	}
	return items
}

func (p *page) write() {
	s := p.site
	if s.opts.Kind == API {
		p.state(p.items(p.between(2, 20)))
		return
	}
	p.nonce = p.token(base64Digits, 24)
	subject := s.item(p.IntN(catalogSize))
	p.head(subject)
	p.menu()
	p.printf("  <main id=\"main\">\n    <h1 class=\"page__title\">%s</h1>\n", html.EscapeString(subject.Title))
	var listed []item
	switch {
	case s.opts.Kind == App:
		listed = p.items(p.between(40, 120))
	case s.opts.Kind == News:
		p.article(p.between(6, 24))
		p.cards(p.items(12))
	case p.IntN(3) == 0:
		listed = p.items(24)
		p.cards(listed)
	default:
		p.article(p.between(2, 6))
		listed = p.items(8)
		p.cards(listed)
	}
	p.printf("  </main>\n  <footer class=\"footer\">\n    <ul>\n%s    </ul>\n", s.footer)
	p.printf("    <form method=\"post\" action=\"/subscribe\"><input type=\"hidden\" name=\"csrf\" value=\"%s\"></form>\n  </footer>\n", p.token(base64Digits, 43))
	p.printf(`  <script nonce="%s" id="state" type="application/json">`, p.nonce)
	p.state(append(listed, subject))
	p.printf("</script>\n</body>\n</html>\n<!-- rendered by web-%d in %d ms -->\n", p.IntN(40), p.between(20, 400))
}

func (p *page) head(subject item) {
	s := p.site
	title := html.EscapeString(subject.Title)
	p.printf("<!DOCTYPE html>\n<html lang=\"%s\">\n<head>\n  <meta charset=\"%s\">\n  <title>%s</title>\n", s.prose.tag, s.charset(), title)
	p.printf("  <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n  <link rel=\"canonical\" href=\"%s\">\n", subject.URL)
	p.printf("  <meta property=\"og:title\" content=\"%s\">\n  <meta property=\"og:image\" content=\"%s\">\n", title, subject.Image)
	p.printf("  <meta name=\"description\" content=\"%s\">\n", html.EscapeString(subject.Summary))
	p.printf("  <style nonce=\"%s\">%s</style>\n  <script nonce=\"%[1]s\">%[3]s</script>\n", p.nonce, s.style, s.script)
	p.printf("  <script nonce=\"%s\">window.config={%s\"trace\":\"%s\"}</script>\n", p.nonce, s.config, p.token(hexDigits, 32))
	p.printf("</head>\n<body>\n  <svg hidden>%s</svg>\n", s.icons)
}

// menu gives each panel a new id on every page, as component frameworks do.
func (p *page) menu() {
	current := p.IntN(len(p.site.sections))
	p.printf("  <nav class=\"menu\">\n")
	for i, section := range p.site.sections {
		p.printf("    <a class=\"menu__tab\" href=\"%s\" aria-current=\"%t\" aria-controls=\"panel-%s\">%s</a>\n      <div id=\"panel-%[3]s\" hidden>\n%[5]s      </div>\n",
			section.path, i == current, p.token(hexDigits, 8), section.title, section.panel)
	}
	p.printf("  </nav>\n")
}

func (p *page) article(paragraphs int) {
	p.printf("    <article class=\"article\">\n")
	for i, text := range p.paragraphs(paragraphs) {
		p.printf("      <p class=\"article__text\">%s</p>\n", html.EscapeString(text))
		if i%4 == 3 {
			p.printf("      <div class=\"ad\" id=\"ad-%s\"></div><script nonce=\"%s\">(window.ads||=[]).push(\"ad-%[1]s\")</script>\n", p.uuid(), p.nonce)
		}
	}
	p.printf("    </article>\n")
}

func (p *page) cards(items []item) {
	p.printf("    <ul class=\"cards\">\n")
	list := p.token(base64Digits, 12)
	for i, it := range items {
		p.printf(`      <li class="card" data-id="%s" data-sku="%d">
        <a class="card__link" href="%s?list=%s&amp;position=%d">
          <img class="card__image" loading="lazy" alt="%s" src="%s?w=320" srcset="%[7]s?w=320 1x, %[7]s?w=640 2x">
          <h2 class="card__title">%[6]s</h2>
        </a>
`, it.ID, it.SKU, it.URL, list, i+1, html.EscapeString(it.Title), it.Image)
		if p.site.opts.Kind == News {
			p.printf("        <time datetime=\"%s\"></time><p class=\"card__summary\">%s</p>\n", it.Updated, html.EscapeString(it.Summary))
		} else {
			p.printf("        <span class=\"card__price\">%.2f</span><span class=\"stars\" style=\"--rating:%.1f\">(%d)</span>\n", it.Price, it.Rating, it.Reviews)
		}
		p.printf("      </li>\n")
	}
	p.printf("    </ul>\n")
}

func (p *page) state(items []item) {
	now := epoch.Add(time.Duration(p.number*20000+p.IntN(20000)) * time.Millisecond)
	p.printf(`{"requestId":"%s","time":%d,"page":%d,"items":%s}`, p.uuid(), now.UnixMilli(), p.number, quote(items))
}

func quote(v any) []byte {
	data, _ := json.Marshal(v) // strings and items always marshal
	return data
}
