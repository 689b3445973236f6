package main

import (
	"log/slog"
	"net/http"
	"net/url"

	"github.com/spf13/pflag"

	"github.com/densehttp/dense/cmd/dense/internal/bench/replay"
	"github.com/densehttp/dense/cmd/dense/internal/proxy"
	"github.com/densehttp/dense/middleware"
)

// startOffline returns what dense proxy would serve with some flags, before an upstream that needs no network.
func startOffline(args []string, upstream http.RoundTripper, observer func(middleware.Event)) (replay.Proxy, error) {
	var site siteFlags
	config := proxy.Config{Upstream: &url.URL{Scheme: "http", Host: "upstream.invalid"}, Transport: upstream, Log: slog.New(slog.DiscardHandler)}
	flags := pflag.NewFlagSet("proxy", pflag.ContinueOnError)
	site.addSessionFlags(flags)
	site.addContentFlags(flags)
	if err := flags.Parse(args); err != nil {
		return replay.Proxy{}, err
	}
	site.completeOptions()
	site.options.Observer = observer
	compressor, err := middleware.New(site.options)
	if err != nil {
		return replay.Proxy{}, err
	}
	return replay.Proxy{Handler: compressor.Handler(proxy.New(config)), Stats: compressor.Stats, Advice: compressor.Advice}, nil
}
