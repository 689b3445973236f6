package bench

import (
	"context"
	"errors"
	"fmt"
	"net/url"
)

const maxAssets = 300

// name queues the assets that are on the site's origin, since no others would pass through a proxy, and returns their URIs.
func (c *crawl) name(assets []asset) (uris []string) {
	for _, a := range assets {
		if !SameOrigin(a.URL, c.start) {
			continue
		}
		uri := a.RequestURI()
		if uris = append(uris, uri); !c.named[uri] && len(c.assets) <= maxAssets {
			c.named[uri], c.assets = true, append(c.assets, a)
		}
	}
	return uris
}

// readAssets gets the scripts and styles that have been named since it last ran,
// and those that they import. After an error no more are to be had.
func (c *crawl) readAssets(ctx context.Context) error {
	for ; c.assetsRead < len(c.assets) && ctx.Err() == nil; c.assetsRead++ {
		if c.assetsRead == maxAssets {
			return fmt.Errorf("a visit holds at most %d scripts and styles", maxAssets)
		}
		a := c.assets[c.assetsRead]
		uri := a.RequestURI()
		c.Progress(len(c.visit.Pages), uri)
		r, err := c.record(ctx, a.URL, a.dest, func(hop *url.URL) error { a.URL = hop; return nil })
		if err != nil && !errors.Is(err, errBackOff) {
			c.Warn(fmt.Sprintf("skipping %s: %v", uri, err))
			continue
		}
		if err == nil {
			err = c.visit.hold(r)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", uri, err)
		}
		r.Needs = c.name(imports(a, r.Plain))
		c.visit.Site.Assets[uri] = r
	}
	return ctx.Err()
}
