package redisstore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/time/rate"
)

const (
	probeEvery = 250 * time.Millisecond
	warnEvery  = time.Minute
)

var errDown = errors.New("redisstore: Redis is not answering")

// guard keeps a failing Redis from holding up pages. It cuts each call off at
// the timeout. After a failure it makes none until a probe, which no page waits
// for, has been answered.
type guard struct {
	client  redis.UniversalClient
	timeout time.Duration
	logger  *slog.Logger

	down     atomic.Bool
	warnings rate.Sometimes
	outages  rate.Sometimes
	life     context.Context
	stop     context.CancelFunc
}

func newGuard(client redis.UniversalClient, timeout time.Duration, logger *slog.Logger) *guard {
	g := &guard{client: client, timeout: timeout, logger: logger}
	g.warnings.Interval = warnEvery
	g.outages.First, g.outages.Interval = 10, warnEvery
	g.life, g.stop = context.WithCancel(context.Background())
	return g
}

// run makes one call, unless Redis is down.
func (g *guard) run(ctx context.Context, call func(context.Context) (any, error)) (any, error) {
	if g.down.Load() {
		return nil, errDown
	}
	// A visitor who hangs up says nothing about Redis, and a logout must still be stored.
	reply, err := g.limit(context.WithoutCancel(ctx), call)
	var refusal redis.Error
	switch {
	case err == nil:
	case errors.As(err, &refusal):
		if redis.HasErrorPrefix(err, "MOVED") {
			err = fmt.Errorf("%w (this is a cluster: use redis+cluster://)", err)
		}
		g.warn(err)
	case g.life.Err() == nil && g.down.CompareAndSwap(false, true):
		logged := false
		g.outages.Do(func() {
			logged = true
			g.logger.Warn("dense: Redis is not answering; sessions are not shared until it does", "error", err)
		})
		go g.probe(logged)
	}
	return reply, err
}

// limit returns by the timeout even where go-redis would wait longer, as it
// does while it reloads a cluster's layout.
func (g *guard) limit(ctx context.Context, call func(context.Context) (any, error)) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, g.timeout)
	defer cancel()
	type result struct {
		reply any
		err   error
	}
	done := make(chan result, 1)
	go func() {
		reply, err := call(ctx)
		done <- result{reply, err}
	}()
	select {
	case r := <-done:
		if r.err != nil {
			return nil, fmt.Errorf("redisstore: %w", r.err)
		}
		return r.reply, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("redisstore: no answer within %v: %w", g.timeout, ctx.Err())
	}
}

func (g *guard) ping(ctx context.Context) error {
	_, err := g.limit(ctx, func(ctx context.Context) (any, error) { return g.client.Ping(ctx).Result() })
	return err
}

// probe ends the outage once Redis answers.
func (g *guard) probe(logged bool) {
	for {
		// A silent node sends no redirection, so the client would not learn of its successor.
		if cluster, ok := g.client.(*redis.ClusterClient); ok {
			cluster.ReloadState(g.life)
		}
		select {
		case <-g.life.Done():
			return
		case <-time.After(probeEvery):
		}
		if g.ping(g.life) == nil {
			g.down.Store(false)
			if logged {
				g.logger.Info("dense: Redis is answering again; sessions are shared")
			}
			return
		}
	}
}

// warn logs a fault that any number of requests may meet.
func (g *guard) warn(err error) {
	g.warnings.Do(func() { g.logger.Warn("dense: a session could not be shared through Redis", "error", err) })
}
