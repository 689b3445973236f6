package bench

import (
	"context"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/densehttp/dense/cmd/dense/internal/bench/headless"
	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

var scriptTag = regexp.MustCompile(`(?i)<script[\s>]`)

func hasScripts(page *replay.Response) bool {
	return scriptTag.Match(page.Plain) && strings.Contains(mediaType(page.Header.Get("Content-Type"), page.Plain), "html")
}

// runScripts shows the pages to a browser, and adds the scripts and styles that
// they then load. It reports whether every page with a script was run.
func (c *crawl) runScripts(ctx context.Context) bool {
	pages := c.visit.Site.Pages
	if !slices.ContainsFunc(pages, hasScripts) {
		return true
	}
	if c.Browser == "" {
		return false
	}
	browser, err := headless.Start(ctx, c.Browser)
	if err != nil {
		c.Warn(fmt.Sprintf("running no scripts, as %s does not start: %v", c.Browser, err))
		return false
	}
	defer browser.Close()
	for i, page := range pages {
		if !hasScripts(page) {
			continue
		}
		c.Progress(i+1, "running "+page.URI)
		err := browser.Show(c.visit.Site.Origin.String()+page.URI, *fileOf(page), func(address string, style bool) (*headless.File, error) {
			return c.loadFor(ctx, page, address, style)
		})
		if err != nil {
			c.Warn(fmt.Sprintf("running no scripts from %s on: %v", page.URI, err))
			return false
		}
	}
	return true
}

// loadFor gets what a page asks for by the rules of the crawl, and notes that the page needs it.
func (c *crawl) loadFor(ctx context.Context, page *replay.Response, address string, style bool) (*headless.File, error) {
	u, err := url.Parse(address)
	if err != nil || !SameOrigin(u, c.start) {
		return nil, nil //nolint:nilerr // the page goes on without it
	}
	a := asset{u, replay.Script}
	if style {
		a.dest = replay.Style
	}
	uri := c.name([]asset{a})[0]
	if err := c.readAssets(ctx); err != nil {
		return nil, err
	}
	r := c.visit.Site.Assets[uri]
	if r == nil {
		return nil, nil
	}
	if !slices.Contains(page.Needs, uri) {
		page.Needs = append(page.Needs, uri)
	}
	return fileOf(r), nil
}

func fileOf(r *replay.Response) *headless.File {
	return &headless.File{Type: r.Header.Get("Content-Type"), Body: r.Plain}
}
