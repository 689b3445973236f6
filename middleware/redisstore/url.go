package redisstore

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// connect returns a client that dials when it is first used. Its errors never
// quote the URL, which may hold a password.
func connect(rawURL string, tlsConfig *tls.Config, timeout time.Duration) (redis.UniversalClient, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errors.New("want redis://[USER:PASSWORD@]HOST:PORT, with any special characters in the password percent-encoded")
	}
	scheme, cluster := strings.CutSuffix(u.Scheme, "+cluster")
	switch {
	case scheme != "redis" && scheme != "rediss" && (scheme != "unix" || cluster):
		return nil, errors.New("it must begin with redis://, rediss://, redis+cluster://, rediss+cluster:// or unix://")
	case scheme != "unix" && u.Host == "":
		return nil, errors.New("it names no host")
	case scheme != "unix" && strings.Contains(u.Path+u.RawQuery+u.Fragment, "@"):
		return nil, errors.New("percent-encode the special characters in its password")
	case tlsConfig != nil && scheme != "rediss":
		return nil, errors.New("with Options.TLS it must begin with rediss")
	}
	u.Scheme = scheme

	// The guard decides when to try again, so the clients do not.
	if cluster || u.Query().Has("addr") {
		opts, err := redis.ParseClusterURL(u.String())
		if err != nil {
			return nil, err
		}
		opts.ContextTimeoutEnabled, opts.DialerRetries = true, 1
		// The layout is asked of one node after another, with no deadline but these.
		opts.DialTimeout, opts.ReadTimeout = cmp.Or(opts.DialTimeout, timeout), cmp.Or(opts.ReadTimeout, timeout)
		opts.TLSConfig = overrideTLS(opts.TLSConfig, tlsConfig)
		return redis.NewClusterClient(opts), nil
	}
	opts, err := redis.ParseURL(u.String())
	if err != nil {
		return nil, err
	}
	opts.ContextTimeoutEnabled, opts.DialerRetries = true, 1
	if opts.MaxRetries == 0 {
		opts.MaxRetries = -1
	}
	opts.TLSConfig = overrideTLS(opts.TLSConfig, tlsConfig)
	return redis.NewClient(opts), nil
}

func overrideTLS(fromURL, custom *tls.Config) *tls.Config {
	if custom == nil {
		return fromURL
	}
	custom = custom.Clone()
	if custom.ServerName == "" {
		custom.ServerName = fromURL.ServerName
	}
	return custom
}
