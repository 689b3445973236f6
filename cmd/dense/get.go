package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/net/http/httpguts"

	"github.com/densehttp/dense/client"
	"github.com/densehttp/dense/internal/bytesize"
	"github.com/densehttp/dense/internal/sessioncode"
)

func init() { subcommands = append(subcommands, newGetCommand) }

type getFlags struct {
	verbose bool
	headers []string
	code    string
	caCert  string
	limit   bytesize.Size
	timeout time.Duration
}

func newGetCommand() *cobra.Command {
	f := getFlags{limit: 4 * bytesize.GiB}
	cmd := &cobra.Command{
		Use:   "get URL...",
		Short: "Fetch URLs in order as one session",
		Long: `Fetch URLs in order, as one visitor, and write their bodies to standard output.

Redirects are followed and cookies are kept. A URL that fails, or whose status
is 400 or above, is reported and makes the exit status 1; the rest are still fetched.`,
		Example: `  dense get http://127.0.0.1:8080/a.html http://127.0.0.1:8080/b.html
  dense get -v 127.0.0.1:8080/a.html 127.0.0.1:8080/b.html >/dev/null`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show each response's coding, plain size and wire size on standard error")
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "add a request field, written as `'NAME: VALUE'`; may be repeated")
	flags.StringVar(&f.code, "code", "", "ask for the published code `NAME`: "+strings.Join(sessioncode.Names(), ", "))
	flags.StringVar(&f.caCert, "cacert", "", "trust only the PEM certificates in `FILE`")
	flags.Var(&f.limit, "limit", "most that one compressed body may decode to; 0 for no limit")
	flags.DurationVar(&f.timeout, "timeout", 30*time.Second, "longest `TIME` to wait for a response to begin; 0 for no limit")
	return cmd
}

func (f *getFlags) run(cmd *cobra.Command, args []string) error {
	requests, err := f.requests(cmd.Context(), args)
	if err != nil {
		return err
	}
	hc, err := f.client()
	if err != nil {
		return err
	}
	defer hc.CloseIdleConnections()

	table := getTable{w: io.Discard}
	if f.verbose {
		table.w = cmd.ErrOrStderr()
	}
	var failed error
	for _, req := range requests {
		err := f.fetch(hc, req, cmd.OutOrStdout(), &table)
		if _, fatal := errors.AsType[outputError](err); fatal {
			return err
		}
		if err != nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s: %v\n", cmd.CommandPath(), req.URL.Redacted(), err)
			failed = withStatus(exitFailure, nil)
		}
	}
	table.printTotal()
	return failed
}

// parseHeaders reads the values of --header.
func parseHeaders(lines []string) (http.Header, error) {
	header := http.Header{}
	for _, line := range lines {
		name, value, found := strings.Cut(line, ":")
		if !found || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, usageErrorf("--header %q: want 'NAME: VALUE'", line)
		}
		header.Add(name, strings.TrimSpace(value))
	}
	return header, nil
}

// requests checks the whole command line before anything is fetched.
func (f *getFlags) requests(ctx context.Context, args []string) ([]*http.Request, error) {
	header, err := parseHeaders(f.headers)
	if err != nil {
		return nil, err
	}
	var requests []*http.Request
	for _, arg := range args {
		address := arg
		if !strings.Contains(strings.SplitN(arg, "?", 2)[0], "://") {
			address = "http://" + arg
		}
		req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
		if err != nil || req.URL.Hostname() == "" || (req.URL.Scheme != "http" && req.URL.Scheme != "https") {
			return nil, usageErrorf("%q is not an http or https URL", arg)
		}
		req.Header, req.Host = header.Clone(), header.Get("Host")
		requests = append(requests, req)
	}
	return requests, nil
}

func (f *getFlags) client() (*http.Client, error) {
	if sessioncode.Lookup(f.code) == nil {
		return nil, usageErrorf("--code %q: want one of %s", f.code, strings.Join(sessioncode.Names(), ", "))
	}
	if f.timeout < 0 {
		return nil, usageErrorf("--timeout must not be negative")
	}
	base := http.DefaultTransport.(*http.Transport).Clone()
	base.ResponseHeaderTimeout = f.timeout
	if f.caCert != "" {
		pem, err := os.ReadFile(f.caCert)
		if err != nil {
			return nil, fmt.Errorf("--cacert: %w", err)
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--cacert: %s holds no PEM certificate", f.caCert)
		}
		base.TLSClientConfig = &tls.Config{RootCAs: roots}
	}
	transport := &client.Transport{Base: base, Code: f.code, BodyLimit: int64(f.limit)}
	if f.limit == 0 {
		transport.BodyLimit = -1
	}
	jar, err := cookiejar.New(nil)
	return &http.Client{Transport: transport, Jar: jar}, err
}

func (f *getFlags) fetch(hc *http.Client, req *http.Request, stdout io.Writer, table *getTable) error {
	resp, err := hc.Do(req)
	if errors.Is(err, io.EOF) {
		return errors.New("the server closed the connection without a response")
	} else if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err // the caller names the URL
	} else if err != nil {
		return err
	}
	defer resp.Body.Close()
	if _, err = io.Copy(output{stdout}, resp.Body); errors.Is(err, client.ErrTooLarge) {
		return fmt.Errorf("the body is larger than %s; raise --limit", f.limit)
	} else if err != nil {
		return err
	}
	table.print(resp)
	if resp.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("status %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	}
	return nil
}

// output marks the errors of standard output, after which fetching more is pointless.
type output struct{ w io.Writer }

type outputError struct{ error }

func (o output) Write(p []byte) (int, error) {
	n, err := o.w.Write(p)
	if err != nil {
		err = outputError{err}
	}
	return n, err
}
