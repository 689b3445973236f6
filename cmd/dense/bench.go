package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/bench"
	"github.com/densehttp/dense/cmd/dense/internal/bench/headless"
)

func init() { subcommands = append(subcommands, newBenchCommand) }

const (
	defaultCrawlPages = 30
	maxRounds         = 100
)

type benchFlags struct {
	pages        int
	delay        time.Duration
	ignoreRobots bool
	browser      string
	headers      []string
	header       http.Header // headers, after check
	slow         bool
	codecs       []string
	rounds       int
	json         bool
	html         string
}

func newBenchCommand() *cobra.Command {
	var f benchFlags
	cmd := &cobra.Command{
		Use:   "bench DIR... | URL",
		Short: "Measure what dense would save, against gzip, zstd and brotli",
		Long: `Measure what dense would save on a site, against gzip, zstd, brotli and others.

Each DIR is one visit: the files in and below it, in name order. A URL is crawled
by its own links, one request at a time, on its origin only, as its robots.txt
allows, and never through a logout link. The site need not run dense. If Chromium is
installed it runs the pages, offline, to find the scripts and styles that they load.

The responses are then replayed through the real proxy to a simulated browser, by
default and with the flags that it advises. The last line is the command to run.`,
		Example: `  dense bench https://www.example.com/ --pages 30
  dense bench http://127.0.0.1:8000/admin/ -H 'Cookie: sessionid=...'
  dense bench saved/shop saved/blog --slow --html report.html
  dense bench saved/* --json`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.IntVar(&f.pages, "pages", 0, fmt.Sprintf("stop a visit after `N` pages (default %d for a URL, all for a folder)", defaultCrawlPages))
	flags.DurationVar(&f.delay, "delay", 500*time.Millisecond, "pause between requests to a URL")
	flags.BoolVar(&f.ignoreRobots, "ignore-robots", false, "disregard robots.txt and nofollow, on a site of your own")
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "add a request field, written as `'NAME: VALUE'`; may be repeated")
	flags.StringVar(&f.browser, "browser", "auto", "Chromium `PROGRAM` that runs a URL's pages, to find what their scripts load; or auto, or none")
	flags.BoolVar(&f.slow, "slow", false, "add brotli 11, at under 1 MB/s, and the rest of the published codes")
	flags.StringSliceVar(&f.codecs, "codecs", nil, "run only dense, br5 and these `NAMES`, separated by commas")
	flags.IntVar(&f.rounds, "rounds", 3, "time each page `N` times and keep the best")
	flags.BoolVar(&f.json, "json", false, "write JSON in place of the table")
	flags.StringVar(&f.html, "html", "", "also write a self-contained report with plots to `FILE`")
	return cmd
}

func (f *benchFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.check(cmd, args); err != nil {
		return err
	}
	codecs, err := bench.Select(f.codecs, f.slow)
	if err != nil {
		return usageErrorf("--codecs: %w", err)
	}
	progress := newBenchProgress(cmd.ErrOrStderr())
	defer progress.clear()
	var visits []*bench.Visit
	for _, arg := range args {
		visit, err := f.gather(cmd.Context(), arg, progress)
		if err != nil {
			return err
		}
		visits = append(visits, visit)
	}

	runner := bench.Runner{Codecs: codecs, Rounds: f.rounds, Proxy: startOffline, Progress: func(visit int, part string) {
		stage := fmt.Sprintf("measuring %s (%d of %d)", visits[visit].Name, visit+1, len(visits))
		progress.show(stage, part)
	}}
	report, err := runner.Run(cmd.Context(), visits)
	if err != nil {
		return err
	}
	progress.clear()

	write := report.WriteText
	if f.json {
		write = report.WriteJSON
	}
	if err := write(cmd.OutOrStdout()); err != nil || f.html == "" {
		return err
	}
	var page bytes.Buffer
	if err := report.WriteHTML(&page); err != nil {
		return err
	}
	return os.WriteFile(f.html, page.Bytes(), 0o666)
}

// check finds bad flags before minutes are spent.
func (f *benchFlags) check(cmd *cobra.Command, args []string) (err error) {
	if f.header, err = parseHeaders(f.headers); err != nil {
		return err
	}
	if f.browser != "auto" && f.browser != "none" {
		if _, err := exec.LookPath(f.browser); err != nil {
			return usageErrorf("--browser: %w", err)
		}
	}
	switch {
	case len(f.header) > 0 && !oneOrigin(args):
		return usageErrorf("--header is for one site: name only URLs of one origin")
	case cmd.Flags().Changed("pages") && (f.pages < 1 || f.pages > bench.MaxPages):
		return usageErrorf("--pages must be from 1 to %d", bench.MaxPages)
	case f.rounds < 1 || f.rounds > maxRounds:
		return usageErrorf("--rounds must be from 1 to %d", maxRounds)
	case f.delay < 0:
		return usageErrorf("--delay must not be negative")
	case f.html == "":
		return nil
	}
	old, err := os.Open(f.html)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(f.html))
	} else if err == nil {
		defer old.Close()
		// "--html pages/*.html" must not cost anybody a page.
		if !bench.Replaceable(old) {
			err = fmt.Errorf("%s exists and is not an earlier report; name another file", f.html)
		}
	}
	if err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	return nil
}

func oneOrigin(args []string) bool {
	first, _ := url.Parse(args[0]) // the loop tries it again
	for _, arg := range args {
		if u, err := url.Parse(arg); err != nil || u.Host == "" || !bench.SameOrigin(u, first) {
			return false
		}
	}
	return true
}

// browserFor returns the program that is to run a site's pages, or "".
func (f *benchFlags) browserFor(site *url.URL, progress *benchProgress) string {
	if f.browser == "none" {
		return ""
	} else if f.browser != "auto" {
		return f.browser
	}
	program := headless.Find()
	if local := site.Hostname() == "localhost" || net.ParseIP(site.Hostname()).IsLoopback(); program != "" && !local && !headless.Sandboxed() {
		progress.note("running no scripts, as Chromium has no sandbox for root; if you trust the site, pass --browser " + program)
		return ""
	}
	return program
}

// gather reads a folder or crawls a URL.
func (f *benchFlags) gather(ctx context.Context, arg string, progress *benchProgress) (*bench.Visit, error) {
	if !strings.Contains(arg, "://") {
		visit, err := bench.ReadDir(arg, f.pages)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%s: no such folder; a URL begins with http:// or https://", arg)
		}
		if err == nil && visit.Skipped > 0 {
			progress.note(fmt.Sprintf("%s: left out %d of the files, as empty or compressed already", visit.Name, visit.Skipped))
		}
		return visit, err
	}
	start, err := url.Parse(arg)
	if err != nil || start.Hostname() == "" || start.Scheme != "http" && start.Scheme != "https" {
		return nil, usageErrorf("%q is not an http or https URL", arg)
	}
	crawler := bench.Crawler{Pages: f.pages, Delay: f.delay, IgnoreRobots: f.ignoreRobots, Header: f.header, Warn: progress.note}
	if f.pages == 0 {
		crawler.Pages = defaultCrawlPages
	}
	crawler.Browser = f.browserFor(start, progress)
	stage := "fetching " + start.Host
	crawler.Progress = func(done int, page string) {
		progress.show(stage, fmt.Sprintf("page %d of %d, %s", done, crawler.Pages, page))
	}
	progress.show(stage, "")
	visit, err := crawler.Crawl(ctx, start)
	if err == nil && len(visit.Pages) < crawler.Pages {
		progress.note(fmt.Sprintf("%s: found only %d of %d pages; links that scripts add are not seen, nor without --ignore-robots those closed to robots", visit.Name, len(visit.Pages), crawler.Pages))
	}
	return visit, err
}
