package caddy

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/densehttp/dense/middleware"
	"github.com/densehttp/dense/middleware/minify"
	"github.com/densehttp/dense/middleware/redisstore"
	"github.com/densehttp/dense/negotiate"
)

// setting ties a name in the Caddyfile and in JSON to a field of a Handler.
type setting struct {
	name   string
	option string // the field of middleware.Options, as its errors name it
	value  any    // points to the Handler's field
}

func (h *Handler) settings() []setting {
	return []setting{
		{"memory", "Memory", &h.Memory},
		{"cache_dir", "CacheDir", &h.CacheDir},
		{"cache_size", "CacheSize", &h.CacheSize},
		{"session_ttl", "SessionTTL", &h.SessionTTL},
		{"codes", "Codes", &h.Codes},
		{"redis", "", &h.Redis},
		{"redis_key", "", &h.RedisKey},
		{"redis_prefix", "", &h.RedisPrefix},
		{"redis_timeout", "", &h.RedisTimeout},
		{"install", "Install", &h.Install},
		{"identity_cookie", "IdentityCookies", &h.IdentityCookies},
		{"logout_path", "LogoutPaths", &h.LogoutPaths},
		{"learn_no_store", "", &h.LearnNoStore},
		{"ignore_no_transform", "", &h.IgnoreNoTransform},
		{"no_script", "", &h.NoScript},
		{"prefix", "Prefix", &h.Prefix},
		{"minify", "", &h.Minify},
		{"codings", "Codings", &h.Codings},
		{"media_types", "MediaTypes", &h.MediaTypes},
		{"min_size", "MinSize", &h.MinSize},
		{"brotli_level", "BrotliLevel", &h.BrotliLevel},
		{"zstd_level", "ZstdLevel", &h.ZstdLevel},
		{"gzip_level", "GzipLevel", &h.GzipLevel},
		{"keep_accept_encoding", "", &h.KeepAcceptEncoding},
	}
}

// settingError is a mistake in one setting.
type settingError struct {
	name string
	err  error
}

func (e *settingError) Error() string { return e.name + ": " + e.err.Error() }

// expanded returns the settings with placeholders such as {env.NAME} and {file.PATH} filled in.
func (h Handler) expanded() (Handler, error) {
	replacer := caddy.NewReplacer()
	for _, s := range h.settings() {
		if text, ok := s.value.(*string); ok {
			var err error
			// An empty key would leave Redis unencrypted without a word.
			if *text, err = replacer.ReplaceOrErr(*text, true, true); err != nil {
				return h, &settingError{s.name, err}
			}
		}
	}
	return h, nil
}

// options returns what the settings say of middleware.Options.
func (h *Handler) options() middleware.Options {
	options := middleware.Options{
		Memory: h.Memory, CacheDir: h.CacheDir, CacheSize: h.CacheSize,
		SessionTTL: time.Duration(h.SessionTTL), Codes: h.Codes,
		Install: middleware.Install(h.Install), InjectScript: !h.NoScript, Prefix: h.Prefix,
		IdentityCookies: h.IdentityCookies, LogoutPaths: h.LogoutPaths,
		LearnNoStore: h.LearnNoStore, IgnoreNoTransform: h.IgnoreNoTransform,
		MediaTypes: h.MediaTypes, MinSize: int(min(h.MinSize, math.MaxInt32)),
		BrotliLevel: h.BrotliLevel, ZstdLevel: h.ZstdLevel, GzipLevel: h.GzipLevel,
		ClientAddr: clientAddr,
	}
	for _, name := range h.Codings {
		options.Codings = append(options.Codings, negotiate.Coding(strings.ToLower(name)))
	}
	if h.Minify {
		options.Minifier = minify.New()
	}
	return options
}

// explain puts the first complaint in an error of middleware.New in terms of the settings.
func (h *Handler) explain(err error) error {
	first, _, _ := strings.Cut(err.Error(), "\n")
	for _, s := range h.settings() {
		if problem, ok := strings.CutPrefix(first, "dense: Options."+s.option+": "); ok {
			return &settingError{s.name, errors.New(strings.ReplaceAll(problem, "Options.CacheDir", "cache_dir"))}
		}
	}
	return err
}

// openRedis returns nil if the settings name no Redis. It need not be up.
func (h *Handler) openRedis(log *slog.Logger) (*redisstore.Store, error) {
	options := redisstore.Options{Prefix: h.RedisPrefix, Timeout: time.Duration(h.RedisTimeout), Logger: log}
	var err error
	switch {
	case h.Redis == "" && h.RedisKey != "":
		return nil, &settingError{"redis_key", errors.New("a key needs the setting redis")}
	case h.Redis == "":
		return nil, nil
	case h.RedisKey == "":
		log.Warn("Redis will hold visitors' pages unencrypted; redis_key encrypts them")
	default:
		if options.Key, err = redisstore.ParseKey(h.RedisKey); err != nil {
			return nil, &settingError{"redis_key", err}
		}
	}
	store, err := redisstore.New(h.Redis, options)
	if err != nil {
		return nil, &settingError{"redis", err}
	}
	return store, nil
}

// cure puts advice's flags, such as "--identity-cookie sid", as lines of a Caddyfile.
func (h *Handler) cure(advice middleware.Advice) string {
	var lines []string
	for flag := range strings.SplitSeq(" "+advice.Flag, " --") {
		name, arguments, _ := strings.Cut(flag, " ")
		for _, s := range h.settings() {
			if s.name == strings.ReplaceAll(name, "-", "_") {
				lines = append(lines, strings.TrimSpace(fmt.Sprint(s.name, " ", strings.NewReplacer(",", " ", "'", `"`).Replace(arguments))))
			}
		}
	}
	return strings.Join(lines, "\n")
}
