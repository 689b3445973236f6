package bench

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/temoto/robotstxt"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

const (
	userAgent = "dense-bench"

	requestTimeout  = 30 * time.Second
	maxCrawlDelay   = time.Minute
	maxRedirects    = 5
	maxRobotsSize   = 512 << 10
	requestsPerPage = 3 // with spareRequests, bounds what dead links can cost a site
	spareRequests   = 10
	maxQueued       = 100000
)

// Crawler gathers a visit by following a site's links, breadth first, and then
// gets the pages' scripts and styles. It makes one GET at a time, stays on the
// first URL's origin, keeps no cookies, obeys robots.txt and nofollow, and
// requests nothing that may be a logout.
type Crawler struct {
	Pages        int
	Delay        time.Duration // between requests, unless robots.txt asks for longer
	IgnoreRobots bool          // disregard robots.txt and nofollow
	Header       http.Header   // added to each request
	Browser      string        // a Chromium that runs the pages, to see what their scripts load; or none
	Transport    http.RoundTripper
	// Progress is called after each page, and Warn with what was passed over. Neither may be nil.
	Progress func(done int, page string)
	Warn     func(message string)
}

// crawl is one run of a Crawler.
type crawl struct {
	Crawler
	start    *url.URL
	robots   *robotstxt.Group
	requests int
	queue    []*url.URL
	seen     map[string]bool
	bodies   map[[sha256.Size]byte]bool

	visit      *Visit
	assets     []asset // those that have been named, once each
	assetsRead int
	named      map[string]bool // their URIs
	avoided    map[string]bool // URIs that some link has shown to be an action
	logouts    map[string]int  // for each value of --logout-path, how many pages offer it
	needsHost  bool            // the site writes its own host into links or redirects, or has a form whose Origin it may compare with that
}

var (
	// errBackOff ends a crawl early, with the pages that it has.
	errBackOff = errors.New("the server asks for a pause")
	// errRepeat marks a page that was fetched under another URL.
	errRepeat = errors.New("repeats an earlier page")
	errLogout = errors.New("may lead to a logout")
)

// Crawl returns up to c.Pages pages. It fails only if the first cannot be had.
func (c Crawler) Crawl(ctx context.Context, start *url.URL) (*Visit, error) {
	visit := newVisit(start.Host, &url.URL{Scheme: start.Scheme, Host: start.Host})
	visit.Site.Header = c.visitorFields(start)
	cr := &crawl{
		Crawler: c, start: start, visit: visit, bodies: map[[sha256.Size]byte]bool{},
		seen: map[string]bool{}, named: map[string]bool{}, avoided: map[string]bool{}, logouts: map[string]int{},
	}
	if err := cr.readRobots(ctx); err != nil {
		return nil, fmt.Errorf("%s: robots.txt: %w", start.Redacted(), err)
	}
	if err := cr.readPages(ctx); err != nil && !errors.Is(err, errBackOff) {
		return nil, err
	} else if err == nil {
		if err := cr.readAssets(ctx); err != nil {
			c.Warn("stopping: " + err.Error())
		} else {
			visit.AllAssets = cr.runScripts(ctx)
		}
	}
	visit.Upstream, visit.Flags = visit.Site.Origin.String(), cr.flags()
	return visit, ctx.Err()
}

// visitorFields returns the fields that make a request this visitor's.
func (c Crawler) visitorFields(start *url.URL) http.Header {
	req := http.Request{Header: http.Header{}}
	if password, _ := start.User.Password(); start.User != nil {
		req.SetBasicAuth(start.User.Username(), password)
	}
	maps.Copy(req.Header, c.Header)
	req.Header.Del("Host")
	return req.Header
}

// signedIn reports whether the crawl acts for a user.
func (c *crawl) signedIn() bool { return c.Header["Cookie"] != nil || c.Header["Authorization"] != nil }

// flags returns those of dense proxy that only links, forms and redirects show the need for.
func (c *crawl) flags() (flags []string) {
	if c.needsHost || c.Header["Host"] != nil {
		flags = append(flags, "--keep-host")
	}
	// The way out is on every page, unlike an article about it.
	for _, path := range slices.Sorted(maps.Keys(c.logouts)) {
		if c.signedIn() && 2*c.logouts[path] > len(c.visit.Pages) {
			return append(flags, "--logout-path", path)
		}
	}
	return flags
}

func (c *crawl) readPages(ctx context.Context) error {
	visit := c.visit
	c.enqueue(c.start)
	for len(c.queue) > 0 && len(visit.Pages) < c.Pages {
		if c.requests >= requestsPerPage*c.Pages+spareRequests {
			c.Warn(fmt.Sprintf("stopping after %d requests, since most links lead to no new page", c.requests))
			break
		}
		next := c.queue[0]
		c.queue = c.queue[1:]
		page, recorded, err := c.fetch(ctx, next)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil && len(visit.Pages) == 0:
			return fmt.Errorf("%s: %v", next.Redacted(), err) //nolint:errorlint // not even errBackOff leaves a visit
		case errors.Is(err, errBackOff):
			c.Warn(fmt.Sprintf("stopping at %s: %v", next.RequestURI(), err))
			return errBackOff
		case err != nil:
			visit.Skipped++
			if !errors.Is(err, errRepeat) {
				c.Warn(fmt.Sprintf("skipping %s: %v", next.RequestURI(), err))
			}
			continue
		}
		if err := visit.add(page, recorded); err != nil {
			c.Warn("stopping: " + err.Error())
			break
		}
		c.Progress(len(visit.Pages), page.Name)
	}
	return nil
}

// enqueue adds a link that has not been seen.
func (c *crawl) enqueue(u *url.URL) {
	if !c.seen[u.RequestURI()] && len(c.seen) < maxQueued {
		c.seen[u.RequestURI()] = true
		c.queue = append(c.queue, u)
	}
}

// signsOut reports whether a request for u might end the user's login.
func (c *crawl) signsOut(u *url.URL) bool {
	return c.avoided[u.RequestURI()] || namesLogout(u) || c.signedIn() && actionToken.MatchString(u.RawQuery)
}

// record gets a response through its redirects. check may refuse each hop.
func (c *crawl) record(ctx context.Context, u *url.URL, dest string, check func(*url.URL) error) (*replay.Response, error) {
	final := u
	resp, err := c.follow(ctx, u, func(hop *url.URL) error {
		switch final = hop; {
		case !c.allowed(hop):
			return errors.New("robots.txt forbids it; pass --ignore-robots if the site is yours")
		case hop != c.start && c.signsOut(hop): // a later page may have shown it up since it was queued
			return errLogout
		}
		return check(hop)
	})
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	switch declared := resp.Header.Get("Content-Type"); {
	case resp.StatusCode == http.StatusTooManyRequests, resp.StatusCode == http.StatusServiceUnavailable:
		return nil, fmt.Errorf("%w (status %d)", errBackOff, resp.StatusCode)
	case resp.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("status %d", resp.StatusCode)
	case dest == replay.Document && declared != "" && !isText(mediaType(declared, nil)):
		return nil, fmt.Errorf("%q is not a page", mediaType(declared, nil))
	}
	r := &replay.Response{URI: final.RequestURI(), Dest: dest, Header: resp.Header}
	r.Wire, r.Plain, err = readBody(resp)
	return r, err
}

// fetch gets a page, and queues what it refers to.
func (c *crawl) fetch(ctx context.Context, u *url.URL) (Page, *replay.Response, error) {
	final := u
	r, err := c.record(ctx, u, replay.Document, func(hop *url.URL) error {
		if hop != u && c.seen[hop.RequestURI()] {
			return errRepeat
		}
		c.seen[hop.RequestURI()], final = true, hop
		return nil
	})
	if err != nil {
		return Page{}, nil, err
	}
	page := Page{Name: r.URI, Type: mediaType(r.Header.Get("Content-Type"), r.Plain), Body: r.Plain}
	if len(page.Body) == 0 || !isText(page.Type) {
		return Page{}, nil, errors.New("holds no text")
	}
	// A site's error page or its index under a second name would flatter a session.
	sum := sha256.Sum256(page.Body)
	if c.bodies[sum] {
		return Page{}, nil, errRepeat
	}
	c.bodies[sum] = true
	if strings.Contains(page.Type, "html") {
		o := readOutline(final, r.Header, page.Body)
		c.takeLinks(o)
		r.Needs = c.name(o.assets)
		c.needsHost = c.needsHost || o.posts || bytes.Contains(page.Body, []byte("//"+c.start.Host))
	}
	return page, r, nil
}

func (c *crawl) takeLinks(o outline) {
	exits := o.forms
	for _, l := range o.links {
		if l.acts && SameOrigin(l.URL, c.start) && len(c.avoided) < maxQueued {
			c.avoided[l.RequestURI()] = true
		}
		exits = append(exits, l.URL)
	}
	offered := map[string]bool{"": true}
	for _, u := range exits {
		if path := logoutPath(u); SameOrigin(u, c.start) && !offered[path] && len(c.logouts) < maxQueued {
			offered[path] = true
			c.logouts[path]++
		}
	}
	// Pages behind a login turn all robots away, and a user is none.
	if o.nofollow && !c.IgnoreRobots && !c.signedIn() {
		return
	}
	for _, l := range o.links {
		if SameOrigin(l.URL, c.start) && (!l.nofollow || c.IgnoreRobots) && c.allowed(l.URL) && !namesAsset(l.URL) && !c.signsOut(l.URL) {
			c.enqueue(l.URL)
		}
	}
}

// isText reports whether a response of this type is text that ends.
func isText(mediaType string) bool {
	return strings.HasPrefix(mediaType, "text/") && mediaType != "text/event-stream" ||
		strings.HasSuffix(mediaType, "json") || strings.HasSuffix(mediaType, "xml")
}

// namesAsset reports whether a link's extension marks it as an image, an archive or the like.
func namesAsset(u *url.URL) bool {
	declared := mime.TypeByExtension(path.Ext(u.Path))
	return declared != "" && isCompressed(mediaType(declared, nil))
}
