package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/densehttp/dense/cmd/dense/internal/admin"
	"github.com/densehttp/dense/cmd/dense/internal/server"
	"github.com/densehttp/dense/internal/governor"
	"github.com/densehttp/dense/internal/metrics"
	"github.com/densehttp/dense/middleware"
)

// run serves a site through the middleware until the command is interrupted.
func (f *siteFlags) run(cmd *cobra.Command, newSite func(*slog.Logger) (http.Handler, error)) error {
	if err := f.check(); err != nil {
		return err
	}
	if cmd.Flags().Changed("memory") && f.memory == 0 {
		return usageErrorf("--memory: the budget cannot be 0")
	}
	if cmd.Flags().Changed("cache-size") && (f.cacheSize == 0 || f.options.CacheDir == "") {
		return usageErrorf("--cache-size needs --cache-dir, and cannot be 0")
	}
	log := f.logger(cmd.ErrOrStderr())
	registry := admin.NewRegistry()
	counters := metrics.New(registry)
	traffic := admin.NewTraffic()
	f.completeOptions()
	f.options.Observer = f.observer(log, counters, traffic)
	f.options.Advisor = func(advice middleware.Advice) { admin.LogAdvice(log, advice) }
	if f.redis != "" {
		store, err := f.openRedis(cmd.Context(), log)
		if err != nil {
			return err
		}
		defer store.Close()
		f.options.Store = store
	}
	f.options.Logger = log
	compressor, err := middleware.New(f.options)
	if err != nil {
		return usageErrorf("%s", flagNames.Replace(err.Error()))
	}
	site, err := newSite(log)
	if err != nil {
		return err
	}

	watched := watchedSite{compressor, site}
	counters.Watch(watched)

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	f.server.Log = log
	public, err := listen(ctx, "--listen", f.server)
	if err != nil {
		return err
	}
	defer public.Close()
	if f.admin != "" {
		dashboard := admin.Dashboard{Traffic: traffic, Stats: watched.Stats, Advice: watched.Advice}
		stopAdmin, err := f.startAdmin(ctx, log, admin.Handler(ctx, registry, dashboard))
		if err != nil {
			return err
		}
		defer stopAdmin()
	}

	defer server.FitMemory(compressor.Stats().Budget, func(live int64) int64 {
		governor.Report(compressor, live)
		return compressor.Stats().OffHeapBytes
	})()
	log.Info("listening", "url", public.URL())
	if f.greeting != "" && f.logFormat.value == "text" {
		fmt.Fprintf(cmd.ErrOrStderr(), f.greeting, public.URL())
	}
	return public.Serve(ctx, compressor.Handler(site))
}

// watchedSite adds the advice of a site, if it has any, to that of its middleware.
type watchedSite struct {
	*middleware.Middleware
	site http.Handler
}

func (s watchedSite) Advice() []middleware.Advice {
	var advice []middleware.Advice
	if site, ok := s.site.(interface{ Advice() []middleware.Advice }); ok {
		advice = site.Advice()
	}
	return append(advice, s.Middleware.Advice()...)
}

func (f *siteFlags) observer(log *slog.Logger, counters *metrics.Metrics, traffic *admin.Traffic) func(middleware.Event) {
	if f.admin == "" && !f.accessLog {
		return nil
	}
	return func(e middleware.Event) {
		if f.admin != "" {
			counters.Observe(e)
			traffic.Observe(e)
		}
		if f.accessLog {
			admin.LogResponse(log, f.trusted.ClientAddr(e.Request), e)
		}
	}
}

// startAdmin serves the admin address until stop is called. It outlasts
// serving, so that health checks see the site drain.
func (f *siteFlags) startAdmin(serving context.Context, log *slog.Logger, handler http.Handler) (stop func(), err error) {
	srv, err := listen(serving, "--admin", server.Config{Addr: f.admin, ShutdownTimeout: time.Second, Log: log.With("server", "admin")})
	if err != nil {
		return nil, err
	}
	log.Info("admin listening", "admin", srv.URL())
	ctx, cancel := context.WithCancel(context.WithoutCancel(serving))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := srv.Serve(ctx, handler); err != nil {
			log.Error("admin address failed", "error", err)
		}
	}()
	return func() { cancel(); <-stopped }, nil
}

func listen(ctx context.Context, flag string, config server.Config) (*server.Server, error) {
	srv, err := server.Listen(ctx, config)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: choose another address with %s", config.Addr, flag)
	}
	return srv, err
}
