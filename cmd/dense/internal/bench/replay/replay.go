package replay

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	brrr "github.com/molecule-man/go-brrr"

	"github.com/densehttp/dense/internal/logincookie"
	"github.com/densehttp/dense/middleware"
)

// maxWarmUp bounds the wait for a proxy to compress a site's assets at its best level.
const maxWarmUp = 2 * time.Minute

// Proxy is dense proxy, without its sockets.
type Proxy struct {
	http.Handler
	Stats  func() middleware.Stats
	Advice func() []middleware.Advice
}

// Start returns a new proxy with flags, whose upstream is a transport, and which tells an observer of each response.
type Start func(flags []string, upstream http.RoundTripper, observer func(middleware.Event)) (Proxy, error)

// Step is what one page costs, in bytes.
type Step struct {
	Page   int `json:"page_bytes"`
	Assets int `json:"asset_bytes"` // the scripts and styles that the browser did not have yet
	Own    int `json:"own_bytes"`   // dense's loader, worker and decoder
	Rung   int `json:"rung"`        // the page's, or -1 if it passes unchanged
}

// Total is all that the step costs.
func (s Step) Total() int { return s.Page + s.Assets + s.Own }

// Forecast is one first visit, through each front.
type Forecast struct {
	Direct   []Step `json:"direct"`  // as the site sent it
	Baseline []Step `json:"br5"`     // all of it as brotli 5
	Default  []Step `json:"default"` // through dense proxy without flags, to Chromium
	Advised  []Step `json:"advised"` // with Flags
	Firefox  []Step `json:"firefox"` // with Flags, to a browser without RFC 9842

	Advice []string `json:"advice"`
	Flags  []string `json:"flags"`
}

// Run predicts a first visit to a site that has had visitors before.
func Run(ctx context.Context, site *Site, start Start) (*Forecast, error) {
	f := &Forecast{Direct: site.direct(func(r *Response) int { return len(r.Wire) }), Baseline: site.direct(brotliSize())}
	var advice []middleware.Advice
	var err error
	if f.Default, f.Firefox, advice, err = site.visits(ctx, start, nil); err != nil {
		return nil, err
	}
	advice = append(advice, site.adviseOnLogin(advice)...)
	// A cure can uncover the next cause: no-transform hides no-store. Each round needs a new flag, of which there are few.
	for f.Advised = f.Default; f.take(advice); {
		if f.Advised, f.Firefox, advice, err = site.visits(ctx, start, f.Flags); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// take notes advice, and reports whether it brings a new flag.
func (f *Forecast) take(advice []middleware.Advice) (more bool) {
	for _, a := range advice {
		if !slices.Contains(f.Advice, a.Problem) {
			f.Advice = append(f.Advice, a.Problem)
		}
		// A flag whose value the operator must choose has it in capitals, and is left to the words.
		words := strings.Fields(strings.ReplaceAll(a.Flag, "'", ""))
		if len(words) > 0 && !slices.Contains(f.Flags, words[0]) && !slices.ContainsFunc(words, isPlaceholder) {
			f.Flags, more = append(f.Flags, words...), true
		}
	}
	return more
}

func isPlaceholder(word string) bool {
	return slices.Contains([]string{"FILE", "DIR", "SIZE", "PATH"}, word)
}

// adviseOnLogin stands in for the login form, by which the proxy knows a cookie
// whose name says nothing. It is the visitor's only token, if no page changes it.
func (s *Site) adviseOnLogin(given []middleware.Advice) []middleware.Advice {
	tokens := slices.DeleteFunc((&http.Request{Header: s.Header}).Cookies(), func(c *http.Cookie) bool { return !logincookie.Token(c.Name, c.Value) })
	if len(tokens) != 1 || slices.ContainsFunc(given, func(a middleware.Advice) bool { return a.Kind == "identity" }) {
		return nil
	}
	for _, page := range s.Pages {
		for _, c := range (&http.Response{Header: page.Header}).Cookies() {
			if c.Name == tokens[0].Name && c.Value != tokens[0].Value {
				return nil
			}
		}
	}
	problem := "The cookie " + tokens[0].Name + " is the only one given that could be a login. Bind sessions to it."
	return []middleware.Advice{{Problem: problem, Flag: logincookie.Flag(tokens[0].Name)}}
}

// visits sends a new Chromium and then a new Firefox through a new proxy, and returns the advice after the first.
func (s *Site) visits(ctx context.Context, start Start, flags []string) (inChromium, inFirefox []Step, advice []middleware.Advice, err error) {
	rungs := map[string]int{}
	proxy, err := start(flags, newUpstream(s), func(e middleware.Event) { rungs[e.Request.RequestURI] = e.Rung })
	if err != nil {
		return nil, nil, nil, err
	}
	s.warmUp(ctx, proxy)
	if inChromium, err = s.visit(ctx, &browser{engine: chromium, site: s, proxy: proxy}, rungs); err != nil {
		return nil, nil, nil, err
	}
	advice = proxy.Advice()
	inFirefox, err = s.visit(ctx, &browser{engine: firefox, site: s, proxy: proxy}, rungs)
	return inChromium, inFirefox, advice, err
}

func (s *Site) visit(ctx context.Context, b *browser, rungs map[string]int) (steps []Step, err error) {
	steps, assets := make([]Step, len(s.Pages)), cache{}
	for i, page := range s.Pages {
		if steps[i], err = b.open(ctx, page); err != nil {
			return nil, err
		}
		steps[i].Rung = rungs[page.URI]
		steps[i].Assets = s.load(i, assets, func(asset *Response, conditions http.Header) (http.Header, int) {
			x := b.load(ctx, asset, conditions)
			return x.Header(), x.size
		})
	}
	return steps, ctx.Err()
}

// load returns what the assets of a page cost a browser with a cache.
func (s *Site) load(page int, c cache, get func(asset *Response, conditions http.Header) (http.Header, int)) (total int) {
	now := time.Duration(page) * readingTime
	for _, asset := range s.needs(s.Pages[page]) {
		if conditions, fresh := c.lookUp(asset.URI, now); !fresh {
			h, size := get(asset, conditions)
			c.store(asset.URI, h, now)
			total += size
		}
	}
	return total
}

// warmUp plays two earlier visitors' requests for the assets, and waits for the work that they set off.
func (s *Site) warmUp(ctx context.Context, proxy Proxy) {
	for range 2 {
		earlier := &browser{engine: chromium, site: s, proxy: proxy, location: s.Pages[0].URI}
		for _, asset := range s.Assets {
			earlier.send(ctx, asset.URI, asset.Dest, nil)
		}
	}
	for end := time.Now().Add(maxWarmUp); proxy.Stats().Compressing > 0 && ctx.Err() == nil && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
	}
}

// direct returns the visit without dense, given the size of each body.
func (s *Site) direct(size func(*Response) int) []Step {
	steps, assets := make([]Step, len(s.Pages)), cache{}
	for i, page := range s.Pages {
		steps[i] = Step{Page: size(page), Rung: -1}
		steps[i].Assets = s.load(i, assets, func(asset *Response, conditions http.Header) (http.Header, int) {
			if len(conditions) > 0 {
				return asset.Header, 0
			}
			return asset.Header, size(asset)
		})
	}
	return steps
}

func brotliSize() func(*Response) int {
	const level = 5
	var coded bytes.Buffer
	w, _ := brrr.NewWriter(&coded, level) // the level is valid
	return func(r *Response) int {
		coded.Reset()
		w.Reset(&coded)
		_, _ = w.Write(r.Plain) // a bytes.Buffer does not fail
		_ = w.Close()
		return coded.Len()
	}
}

func statusError(uri string, status int) error {
	return fmt.Errorf("replaying %q through the proxy: status %d", uri, status)
}
