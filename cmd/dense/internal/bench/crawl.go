package bench

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/temoto/robotstxt"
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

// Crawler gathers a visit by following a site's links, breadth first. It makes
// one GET at a time, stays on the first URL's origin, sends no cookies, and
// obeys robots.txt and nofollow.
type Crawler struct {
	Pages        int
	Delay        time.Duration // between requests, unless robots.txt asks for longer
	IgnoreRobots bool          // disregard robots.txt and nofollow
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
}

var (
	// errBackOff ends a crawl early, with the pages that it has.
	errBackOff = errors.New("the server asks for a pause")
	// errRepeat marks a page that was fetched under another URL.
	errRepeat = errors.New("repeats an earlier page")
)

// Crawl returns up to c.Pages pages. It fails only if the first cannot be had.
func (c Crawler) Crawl(ctx context.Context, start *url.URL) (*Visit, error) {
	cr := &crawl{Crawler: c, start: start, seen: map[string]bool{}, bodies: map[[sha256.Size]byte]bool{}}
	if err := cr.readRobots(ctx); err != nil {
		return nil, fmt.Errorf("%s: robots.txt: %w", start.Redacted(), err)
	}
	visit := &Visit{Name: start.Host}
	cr.enqueue(start)
	for len(cr.queue) > 0 && len(visit.Pages) < c.Pages {
		if cr.requests >= requestsPerPage*c.Pages+spareRequests {
			c.Warn(fmt.Sprintf("stopping after %d requests, since most links lead to no new page", cr.requests))
			break
		}
		next := cr.queue[0]
		cr.queue = cr.queue[1:]
		page, err := cr.fetch(ctx, next)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil && len(visit.Pages) == 0:
			return nil, fmt.Errorf("%s: %w", next.Redacted(), err)
		case errors.Is(err, errBackOff):
			c.Warn(fmt.Sprintf("stopping at %s: %v", next.RequestURI(), err))
			return visit, nil
		case err != nil:
			visit.Skipped++
			if !errors.Is(err, errRepeat) {
				c.Warn(fmt.Sprintf("skipping %s: %v", next.RequestURI(), err))
			}
			continue
		}
		if err := visit.add(page); err != nil {
			c.Warn("stopping: " + err.Error())
			break
		}
		c.Progress(len(visit.Pages), page.Name)
	}
	return visit, nil
}

// readRobots follows RFC 9309: a missing file allows all, and a server error nothing.
func (c *crawl) readRobots(ctx context.Context) error {
	if c.IgnoreRobots {
		return nil
	}
	resp, err := c.follow(ctx, c.start.ResolveReference(&url.URL{Path: "/robots.txt"}), func(*url.URL) error { return nil })
	if errors.As(err, new(foreignError)) {
		return nil // most likely the whole site has moved, which the first page will tell
	}
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusInternalServerError || resp.StatusCode == http.StatusTooManyRequests {
		return fmt.Errorf("status %d; try again later, or pass --ignore-robots if the site is yours", resp.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxRobotsSize))
	if err != nil {
		return err
	}
	rules, err := robotstxt.FromStatusAndBytes(resp.StatusCode, body)
	if err != nil {
		return errors.New("cannot be parsed; pass --ignore-robots if the site is yours")
	}
	c.robots = rules.FindGroup(userAgent)
	if c.robots.CrawlDelay > maxCrawlDelay {
		return fmt.Errorf("asks for %v between requests; pass --ignore-robots if the site is yours", c.robots.CrawlDelay)
	}
	if c.robots.CrawlDelay > c.Delay {
		c.Delay = c.robots.CrawlDelay
		c.Warn(fmt.Sprintf("robots.txt asks for %v between requests", c.Delay))
	}
	return nil
}

func (c *crawl) allowed(u *url.URL) bool { return c.robots == nil || c.robots.Test(u.RequestURI()) }

// enqueue adds a link that has not been seen.
func (c *crawl) enqueue(u *url.URL) {
	if !c.seen[u.RequestURI()] && len(c.seen) < maxQueued {
		c.seen[u.RequestURI()] = true
		c.queue = append(c.queue, u)
	}
}

// fetch gets a page and queues its links.
func (c *crawl) fetch(ctx context.Context, u *url.URL) (Page, error) {
	final := u
	resp, err := c.follow(ctx, u, func(hop *url.URL) error {
		if !c.allowed(hop) {
			return errors.New("robots.txt forbids it; pass --ignore-robots if the site is yours")
		}
		if hop != u && c.seen[hop.RequestURI()] {
			return errRepeat
		}
		c.seen[hop.RequestURI()], final = true, hop
		return nil
	})
	if err != nil {
		return Page{}, err
	}
	defer resp.Body.Close()
	page, err := readPage(resp)
	if err != nil {
		return Page{}, err
	}
	// A site's error page or its index under a second name would flatter a session.
	sum := sha256.Sum256(page.Body)
	if c.bodies[sum] {
		return Page{}, errRepeat
	}
	c.bodies[sum] = true
	page.Name = final.RequestURI()
	if strings.Contains(page.Type, "html") {
		for _, link := range links(final, resp.Header, page.Body, c.IgnoreRobots) {
			if sameOrigin(link, c.start) && c.allowed(link) && !namesAsset(link) {
				c.enqueue(link)
			}
		}
	}
	return page, nil
}

func readPage(resp *http.Response) (Page, error) {
	declared, coding := resp.Header.Get("Content-Type"), resp.Header.Get("Content-Encoding")
	switch {
	case resp.StatusCode == http.StatusTooManyRequests, resp.StatusCode == http.StatusServiceUnavailable:
		return Page{}, fmt.Errorf("%w (status %d)", errBackOff, resp.StatusCode)
	case resp.StatusCode != http.StatusOK:
		return Page{}, fmt.Errorf("status %d", resp.StatusCode)
	case coding != "" && coding != "identity":
		return Page{}, fmt.Errorf("has the unknown Content-Encoding %q", coding)
	case declared != "" && !isText(mediaType(declared, nil)):
		return Page{}, fmt.Errorf("%q is not a page", mediaType(declared, nil))
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxPageSize+1))
	page := Page{Type: mediaType(declared, body), Body: body}
	switch {
	case err != nil:
		return Page{}, err
	case len(body) > maxPageSize:
		return Page{}, errPageTooLarge
	case len(body) == 0 || !isText(page.Type):
		return Page{}, errors.New("holds no text")
	}
	return page, nil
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

// foreignError is a redirect that leaves the origin.
type foreignError struct{ to *url.URL }

func (e foreignError) Error() string {
	return fmt.Sprintf("redirects to another origin, %s; name that URL to measure it", e.to.Redacted())
}

// follow gets u, through redirects within the origin. check may refuse each hop.
func (c *crawl) follow(ctx context.Context, u *url.URL, check func(*url.URL) error) (*http.Response, error) {
	var hops []string
	for range maxRedirects + 1 {
		if slices.Contains(hops, u.RequestURI()) {
			return nil, errors.New("redirects in a loop, perhaps to set a cookie")
		}
		hops = append(hops, u.RequestURI())
		if err := check(u); err != nil {
			return nil, err
		}
		resp, err := c.get(ctx, u)
		if err != nil {
			return nil, err
		}
		next, err := resp.Location()
		if resp.StatusCode/100 != 3 || err != nil {
			return resp, nil
		}
		resp.Body.Close()
		if !sameOrigin(next, c.start) {
			return nil, foreignError{next}
		}
		u = next
	}
	return nil, fmt.Errorf("more than %d redirects", maxRedirects)
}

// get makes one request, after the delay.
func (c *crawl) get(ctx context.Context, u *url.URL) (*http.Response, error) {
	if c.requests++; c.requests > 1 {
		select {
		case <-time.After(c.Delay):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	target := *u
	target.User = c.start.User // a staging site's password holds for all its pages
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("User-Agent", userAgent)
	req.Header.Set("Accept", "text/html, */*;q=0.8")
	client := http.Client{
		Transport:     c.Transport,
		Timeout:       requestTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	resp, err := client.Do(req)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // callers name the URL
	}
	return resp, err
}

func sameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}
