package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/redis/go-redis/v9/logging"

	"github.com/densehttp/dense/cmd/dense/internal/textfile"
	"github.com/densehttp/dense/middleware/redisstore"
)

// go-redis would print every failed dial, past slog. The store logs each outage once.
func init() { logging.Disable() }

// openRedis connects to --redis. A Redis that is down is no reason not to serve.
func (f *siteFlags) openRedis(ctx context.Context, log *slog.Logger) (*redisstore.Store, error) {
	key, err := f.readRedisKey()
	if err != nil {
		return nil, err
	}
	store, err := redisstore.New(f.redis, redisstore.Options{Key: key, Prefix: f.redisPrefix, Timeout: f.redisTimeout, Logger: log})
	if err != nil {
		return nil, usageErrorf("--redis: %w", err)
	}
	if key == nil {
		log.Warn("Redis will hold visitors' pages unencrypted; --redis-key encrypts them")
	}
	if err := store.Ping(ctx); err != nil {
		log.Warn("Redis does not answer; sessions are shared once it does", "error", err)
	}
	return store, nil
}

// readRedisKey returns nil if no key is set.
func (f *siteFlags) readRedisKey() ([]byte, error) {
	text, source := f.redisKey, "--redis-key"
	if f.redisKeyFile != "" {
		content, err := textfile.Read(f.redisKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--redis-key-file: %w", err)
		}
		text, source = string(content), f.redisKeyFile
	} else if text == "" {
		return nil, nil
	}
	key, err := redisstore.ParseKey(text)
	if err != nil {
		return nil, usageErrorf("%s: %w", source, err)
	}
	return key, nil
}
