package main

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/densehttp/dense/cmd/dense/internal/forwarded"
	"github.com/densehttp/dense/cmd/dense/internal/server"
	"github.com/densehttp/dense/internal/bytesize"
	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/minify"
	"github.com/densehttp/dense/negotiate"
)

// siteFlags holds the settings that serve, proxy and demo share.
type siteFlags struct {
	server              server.Config
	admin               string
	trustedProxies      list
	trusted             forwarded.Trusted // trustedProxies, after check
	logLevel, logFormat choice
	accessLog           bool
	greeting            string // a format for the URL, printed once the site is up

	options                    middleware.Options
	memory, cacheSize, minSize bytesize.Size
	install                    choice
	codings, identityCookies   list
	noScript, minify           bool

	redis, redisPrefix     string
	redisKey, redisKeyFile string
	redisTimeout           time.Duration
}

func (f *siteFlags) addServerFlags(flags *pflag.FlagSet) {
	f.server.StallTimeout, f.server.ShutdownTimeout = server.DefaultStallTimeout, server.DefaultShutdownTimeout
	f.logLevel = choice{"info", []string{"info", "warn", "error"}}
	f.logFormat = choice{"text", []string{"text", "json"}}

	flags.SortFlags = false
	flags.StringVar(&f.server.Addr, "listen", "127.0.0.1:8080", "serve on `ADDR`; :8080 is every interface")
	flags.StringVar(&f.server.CertFile, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&f.server.KeyFile, "tls-key", "", "the certificate's private key, a PEM `FILE`")
	flags.StringVar(&f.admin, "admin", "", "serve the dashboard, /metrics and /healthz on `ADDR`")
	flags.Var(&f.trustedProxies, "trusted-proxies", "addresses or CIDR ranges whose X-Forwarded-* fields are believed")
	flags.Var((*timeout)(&f.server.StallTimeout), "stall-timeout", "drop a client that stops sending or receiving for this time")
	flags.Var((*timeout)(&f.server.ShutdownTimeout), "shutdown-timeout", "time for responses to finish after SIGTERM or Ctrl-C")
	flags.BoolVar(&f.accessLog, "access-log", false, "log each response, with its coding and the reason for it")
	flags.Var(&f.logLevel, "log-level", "info, warn or error")
	flags.Var(&f.logFormat, "log-format", "text or json")
}

func (f *siteFlags) addSessionFlags(flags *pflag.FlagSet) {
	flags.Var(&f.memory, "memory", "budget for sessions, caches and responses in flight (default 256MiB)")
	flags.StringVar(&f.options.CacheDir, "cache-dir", "", "let sessions and caches overflow to files in `DIR`")
	flags.Var(&f.cacheSize, "cache-size", "limit for those files (default 4GiB)")
	flags.Var((*timeout)(&f.options.SessionTTL), "session-ttl", "how long a session outlives its last request (default 1h)")
	flags.StringVar(&f.redis, "redis", "", "share sessions through the Redis or Valkey at `URL`")
	flags.StringVar(&f.redisKey, "redis-key", "", "encrypt what Redis holds with `KEY`, 32 bytes in hex or base64")
	flags.StringVar(&f.redisKeyFile, "redis-key-file", "", "read that key from `FILE`")
	flags.StringVar(&f.redisPrefix, "redis-prefix", "", "begin every Redis key with `TEXT` (default \"dense:\")")
	flags.Var((*timeout)(&f.redisTimeout), "redis-timeout", "longest wait for one call to Redis (default 250ms)")
	flags.Var((*list)(&f.options.Codes), "codes", "published codes that clients may ask for: detdc, dscdc, dletdc, dv2v")
}

func (f *siteFlags) addContentFlags(flags *pflag.FlagSet) {
	f.install = choice{string(middleware.InstallEarned), []string{string(middleware.InstallEarned), string(middleware.InstallNow)}}

	flags.Var(&f.install, "install", "when browsers download the decoder: once it is earned, or now")
	flags.Var(&f.identityCookies, "identity-cookie", "bind each session to these login cookies; * stands for any text")
	flags.Var((*list)(&f.options.LogoutPaths), "logout-path", "end the session at these paths; * stands for any text")
	flags.BoolVar(&f.options.LearnNoStore, "learn-no-store", false, "let sessions learn pages marked Cache-Control: no-store")
	flags.BoolVar(&f.options.IgnoreNoTransform, "ignore-no-transform", false, "encode responses marked no-transform, if the application is yours")
	flags.BoolVar(&f.noScript, "no-script", false, "do not add the script tag to pages")
	flags.StringVar(&f.options.Prefix, "prefix", "", "the `PATH` under which browsers see the site, such as /app")
	flags.BoolVar(&f.minify, "minify", false, "minify HTML, CSS, JavaScript, SVG and JSON")
	flags.Var(&f.codings, "codings", "codings to use, best first (default dense,dcb,dcz,br,zstd,gzip)")
	flags.Var((*list)(&f.options.MediaTypes), "media-types", "types to compress, such as text/*,+json (default: textual types)")
	flags.Var(&f.minSize, "min-size", "smallest body to compress (default 256)")
	flags.IntVar(&f.options.BrotliLevel, "brotli-level", 0, "`N` from 1 to 11 (default 5)")
	flags.IntVar(&f.options.ZstdLevel, "zstd-level", 0, "`N` from 1 to 22 (default 3)")
	flags.IntVar(&f.options.GzipLevel, "gzip-level", 0, "`N` from 1 to 9 (default 6)")
}

// check finds the mistakes that no single flag's parser can see.
func (f *siteFlags) check() (err error) {
	switch {
	case !isAddress(f.server.Addr):
		return usageErrorf("--listen: %q is not an address such as 127.0.0.1:8080 or :8080", f.server.Addr)
	case f.admin != "" && !isAddress(f.admin):
		return usageErrorf("--admin: %q is not an address such as 127.0.0.1:9090", f.admin)
	case (f.server.CertFile == "") != (f.server.KeyFile == ""):
		return usageErrorf("--tls-cert and --tls-key go together")
	case f.redisKey != "" && f.redisKeyFile != "":
		return usageErrorf("give --redis-key or --redis-key-file, not both")
	case f.redis == "" && f.redisKey+f.redisKeyFile != "":
		return usageErrorf("a key for Redis needs --redis")
	}
	for _, name := range f.identityCookies {
		if (&http.Cookie{Name: name}).Valid() != nil {
			return usageErrorf("--identity-cookie: %q is not a cookie's name", name)
		}
	}
	if f.trusted, err = forwarded.ParseTrusted(f.trustedProxies); err != nil {
		return usageErrorf("--trusted-proxies: %w", err)
	}
	return nil
}

func isAddress(text string) bool {
	_, port, err := net.SplitHostPort(text)
	return err == nil && port != ""
}

func (f *siteFlags) logger(w io.Writer) *slog.Logger {
	levels := map[string]slog.Level{"info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	options := &slog.HandlerOptions{Level: levels[f.logLevel.value]}
	if f.logFormat.value == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// completeOptions fills in the Options that flags do not set directly.
func (f *siteFlags) completeOptions() {
	options := &f.options
	options.Memory, options.MinSize, options.InjectScript = int64(f.memory), int(min(f.minSize, bytesize.GiB)), !f.noScript
	options.CacheSize, options.SampleBrotli = int64(f.cacheSize), f.admin != ""
	options.Install = cmp.Or(middleware.Install(f.install.value), options.Install)
	for _, name := range f.codings {
		options.Codings = append(options.Codings, negotiate.Coding(strings.ToLower(name)))
	}
	options.IdentityCookies = f.identityCookies
	if len(f.trusted) > 0 {
		options.ClientAddr = f.trusted.ClientAddr
	}
	if f.minify {
		options.Minifier = minify.New()
	}
}

// flagNames turns the middleware's errors, which name fields, into errors that name flags.
var flagNames = strings.NewReplacer(
	"dense: ", "",
	"Options.SessionTTL", "--session-ttl",
	"Options.MinSize", "--min-size",
	"Options.MediaTypes", "--media-types",
	"Options.Codings", "--codings",
	"Options.BrotliLevel", "--brotli-level",
	"Options.ZstdLevel", "--zstd-level",
	"Options.GzipLevel", "--gzip-level",
	"Options.Memory", "--memory",
	"Options.Codes", "--codes",
	"Options.Prefix", "--prefix",
	"Options.CacheDir", "--cache-dir",
	"Options.CacheSize", "--cache-size",
	"Options.IdentityCookies", "--identity-cookie",
	"Options.LogoutPaths", "--logout-path",
)

// oneArgument is cobra.ExactArgs(1) with a message that says what is wanted.
func oneArgument(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("want one argument, %s, but got %d", what, len(args))
		}
		return nil
	}
}
