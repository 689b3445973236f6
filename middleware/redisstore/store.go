// Package redisstore lets several servers share dense sessions through Redis or Valkey.
//
//	store, err := redisstore.New("redis://10.0.0.5:6379", redisstore.Options{Key: key})
//	if err != nil {
//		log.Fatal(err)
//	}
//	defer store.Close()
//	m, err := middleware.New(middleware.Options{Store: store})
//
// Redis holds each session's encoded responses, never its model. It is only a
// cache: if it is slow, down, flushed or damaged, clients that change servers
// get a fresh session, and every page still arrives.
package redisstore

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	defaultTimeout = 250 * time.Millisecond
	defaultPrefix  = "dense:"
)

// Options configures a Store. The zero value works.
type Options struct {
	// Key, if set, encrypts what is stored, which holds users' pages. It is 32
	// random bytes, the same on every server. Changing it costs compression only.
	Key []byte
	// Timeout bounds each call to Redis, connecting included. Most responses
	// make two, and after one has failed none is made until Redis answers again.
	// The default is 250 ms.
	Timeout time.Duration
	// Prefix begins every Redis key. The default is "dense:".
	Prefix string
	// TLS replaces the settings of a rediss:// URL, to trust a private
	// authority or to present a certificate.
	TLS *tls.Config
	// Logger is told when Redis fails and recovers. The default is slog.Default().
	Logger *slog.Logger
}

// Store is a connection to Redis, for the middleware's Options. It is safe for concurrent use.
type Store struct {
	client redis.UniversalClient
	prefix string
	sealer sealer
	guard  *guard
}

// New returns a Store for the Redis at url, which need not be up yet:
//
//	redis://[[USER]:PASSWORD@]HOST[:PORT][/DB]
//	rediss://...                       the same over TLS
//	unix:///PATH
//	redis+cluster://HOST:PORT          a cluster; also rediss+cluster://
//	redis://HOST:PORT?addr=HOST:PORT   a cluster, with more nodes to start from
//
// Other query parameters are those of go-redis, such as pool_size.
func New(url string, opts Options) (*Store, error) {
	if opts.Key != nil && len(opts.Key) != keySize {
		return nil, fmt.Errorf("redisstore: Options.Key has %d bytes, and needs %d", len(opts.Key), keySize)
	}
	if opts.Timeout < 0 {
		return nil, errors.New("redisstore: Options.Timeout is negative")
	}
	timeout := cmp.Or(opts.Timeout, defaultTimeout)
	client, err := connect(url, opts.TLS, timeout)
	if err != nil {
		return nil, fmt.Errorf("redisstore: bad URL: %w", err)
	}
	return &Store{
		client: client,
		prefix: cmp.Or(opts.Prefix, defaultPrefix) + layoutVersion,
		sealer: newSealer(opts.Key),
		guard:  newGuard(client, timeout, cmp.Or(opts.Logger, slog.Default())),
	}, nil
}

// Ping reports whether Redis answers within the timeout.
func (s *Store) Ping(ctx context.Context) error { return s.guard.ping(ctx) }

// Close closes the connections. Later calls fail, which the middleware survives.
func (s *Store) Close() error {
	s.guard.stop()
	return s.client.Close()
}

// Append adds a record to the log at key, for the middleware. It returns the record's number.
func (s *Store) Append(ctx context.Context, key string, record []byte, keep int, ttl time.Duration) (int64, error) {
	key = s.prefix + s.sealer.disguise(key)
	sealed := s.sealer.seal(key, record)
	reply, err := s.guard.run(ctx, func(ctx context.Context) (any, error) {
		return appendScript.Run(ctx, s.client, []string{key}, sealed, keep, max(ttl.Milliseconds(), 1)).Result()
	})
	if err != nil {
		return 0, err
	}
	number, ok := reply.(int64)
	if !ok {
		return 0, errReply
	}
	return number, nil
}

// Read returns the records of the log at key from a number on, for the
// middleware, and the number that the next will get. A record that is damaged,
// or sealed with another key, is returned empty.
func (s *Store) Read(ctx context.Context, key string, from int64) (records [][]byte, next int64, err error) {
	key = s.prefix + s.sealer.disguise(key)
	reply, err := s.guard.run(ctx, func(ctx context.Context) (any, error) {
		return readScript.Run(ctx, s.client, []string{key}, from).Result()
	})
	if err != nil {
		return nil, 0, err
	}
	values, _ := reply.([]any)
	if len(values) == 0 {
		return nil, 0, errReply
	}
	next, ok := values[0].(int64)
	if !ok || next < 0 {
		return nil, 0, errReply
	}
	for _, value := range values[1:] {
		text, _ := value.(string)
		record, err := s.sealer.open(key, []byte(text))
		if err != nil {
			s.guard.warn(err)
		}
		records = append(records, record)
	}
	return records, next, nil
}

var errReply = errors.New("redisstore: unexpected reply")
