package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/temoto/robotstxt"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
)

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
		if !SameOrigin(next, c.start) {
			return nil, foreignError{next}
		}
		if c.signsOut(next) {
			return nil, errLogout
		}
		c.needsHost = c.needsHost || strings.Contains(resp.Header.Get("Location"), "//"+next.Host)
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
	req.Header.Set("Accept-Encoding", replay.AcceptEncoding)
	maps.Copy(req.Header, c.Header)
	req.Host = c.Header.Get("Host")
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

// readBody returns a body as it was sent, and decoded.
func readBody(resp *http.Response) (wire, plain []byte, err error) {
	if wire, err = io.ReadAll(io.LimitReader(resp.Body, maxPageSize+1)); err != nil || len(wire) == 0 {
		return nil, nil, err
	}
	if len(wire) <= maxPageSize {
		plain, err = replay.Decode(resp.Header, wire, nil)
	}
	if max(len(wire), len(plain)) > maxPageSize {
		err = errPageTooLarge
	}
	return wire, plain, err
}

// SameOrigin reports whether two URLs have one scheme, host and port.
func SameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}

// readRobots follows RFC 9309: a missing file allows all, and a server error nothing.
func (c *crawl) readRobots(ctx context.Context) error {
	if c.IgnoreRobots {
		return nil
	}
	resp, err := c.follow(ctx, c.start.ResolveReference(&url.URL{Path: "/robots.txt"}), func(*url.URL) error { return nil })
	if errors.As(err, new(foreignError)) || errors.Is(err, errLogout) {
		return nil // most likely the whole site does so, which the first page will tell
	}
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusInternalServerError || resp.StatusCode == http.StatusTooManyRequests {
		return fmt.Errorf("status %d; try again later, or pass --ignore-robots if the site is yours", resp.StatusCode)
	}
	_, body, err := readBody(resp)
	if err != nil {
		return err
	}
	rules, err := robotstxt.FromStatusAndBytes(resp.StatusCode, body[:min(len(body), maxRobotsSize)])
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
