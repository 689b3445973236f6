package replay

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"testing"

	"github.com/densehttp/dense/internal/testkit/sitegen"
	"github.com/densehttp/dense/middleware"
)

func TestBundlesAreDeltasInChromiumAlone(t *testing.T) {
	site := &Site{Origin: &url.URL{Scheme: "https", Host: "localhost"}, Assets: map[string]*Response{}}
	for _, name := range []string{"a", "b"} {
		uri, text := "/load?lang=en&modules="+name, slices.Concat(sitegen.EndlessPage(1, 20<<10), []byte(name))
		fields := http.Header{"Content-Type": {"text/javascript"}, "Cache-Control": {"max-age=3600"}}
		site.Assets[uri] = &Response{URI: uri, Dest: Script, Header: fields, Wire: text, Plain: text}
		site.Pages = append(site.Pages, &Response{URI: "/" + name, Dest: Document, Header: http.Header{}, Needs: []string{uri}})
	}
	f, err := Run(t.Context(), site, func(_ []string, upstream http.RoundTripper, observer func(middleware.Event)) (Proxy, error) {
		m, err := middleware.New(middleware.Options{Observer: observer})
		if err != nil {
			return Proxy{}, err
		}
		return Proxy{m.Handler(&httputil.ReverseProxy{Rewrite: func(*httputil.ProxyRequest) {}, Transport: upstream}), m.Stats, m.Advice}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if first := f.Default[0].Assets; f.Default[1].Assets > first/5 || f.Firefox[1].Assets < first*9/10 {
		t.Errorf("Chromium: %+v, Firefox: %+v", f.Default, f.Firefox)
	}
}
