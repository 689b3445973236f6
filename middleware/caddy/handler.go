package caddy

import (
	"context"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() { caddy.RegisterModule(Handler{}) }

// Handler is the module http.handlers.dense. It compresses responses with dense
// for clients that offer it, and with an ordinary coding for the rest. Handlers
// share their sessions and memory, also across a reload, if they agree on Memory,
// CacheDir, CacheSize, SessionTTL, LearnNoStore and the settings for Redis.
//
// Each setting is named after a flag of "dense proxy", and has its meaning and default.
type Handler struct {
	// The budget in bytes for sessions, caches and responses in flight. Default: 256 MiB.
	Memory int64 `json:"memory,omitempty"`
	// A folder to which sessions and caches overflow.
	CacheDir string `json:"cache_dir,omitempty"`
	// The limit in bytes for the files in that folder. Default: 4 GiB.
	CacheSize int64 `json:"cache_size,omitempty"`
	// How long a session outlives its last request. Default: 1h.
	SessionTTL caddy.Duration `json:"session_ttl,omitempty"`
	// The published codes that Go clients may ask for.
	Codes []string `json:"codes,omitempty"`

	// The URL of a Redis through which servers share sessions.
	Redis string `json:"redis,omitempty"`
	// The key that encrypts what Redis holds: 32 bytes in hex or base64.
	RedisKey string `json:"redis_key,omitempty"`
	// What begins every Redis key. Default: "dense:".
	RedisPrefix string `json:"redis_prefix,omitempty"`
	// The longest wait for one call to Redis. Default: 250ms.
	RedisTimeout caddy.Duration `json:"redis_timeout,omitempty"`

	// When browsers download the decoder: "earned", the default, or "now".
	Install string `json:"install,omitempty"`
	// The cookies that say who is asking. A "*" stands for any text.
	IdentityCookies []string `json:"identity_cookie,omitempty"`
	// The paths at which a request ends the session. A "*" stands for any text.
	LogoutPaths []string `json:"logout_path,omitempty"`
	// Lets sessions learn responses marked no-store.
	LearnNoStore bool `json:"learn_no_store,omitempty"`
	// Encodes responses marked no-transform.
	IgnoreNoTransform bool `json:"ignore_no_transform,omitempty"`
	// Leaves out the script tag that installs the decoder.
	NoScript bool `json:"no_script,omitempty"`
	// The path under which browsers see the site, such as "/app".
	Prefix string `json:"prefix,omitempty"`
	// Minifies HTML, CSS, JavaScript, SVG and JSON.
	Minify bool `json:"minify,omitempty"`
	// The codings to use, best first.
	Codings []string `json:"codings,omitempty"`
	// The media types to compress. Default: the textual ones.
	MediaTypes []string `json:"media_types,omitempty"`
	// The smallest body to compress, in bytes. Default: 256.
	MinSize int64 `json:"min_size,omitempty"`
	// From 1 to 11. Default: 5.
	BrotliLevel int `json:"brotli_level,omitempty"`
	// From 1 to 22. Default: 3.
	ZstdLevel int `json:"zstd_level,omitempty"`
	// From 1 to 9. Default: 6.
	GzipLevel int `json:"gzip_level,omitempty"`

	// Shows later handlers the client's Accept-Encoding, in place of "identity".
	// What they then compress, as file_server's precompressed does, passes as it is.
	KeepAcceptEncoding bool `json:"keep_accept_encoding,omitempty"`

	user *user
}

// CaddyModule implements caddy.Module.
func (Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.dense", New: func() caddy.Module { return new(Handler) }}
}

// Provision implements caddy.Provisioner.
func (h *Handler) Provision(ctx caddy.Context) (err error) {
	settings, err := h.expanded()
	if err != nil {
		return err
	}
	if h.user, err = join(settings, ctx.Slogger()); err != nil {
		return err
	}
	return h.user.budget.report(ctx.GetMetricsRegistry())
}

// Cleanup implements caddy.CleanerUpper.
func (h *Handler) Cleanup() error {
	if h.user == nil {
		return nil
	}
	return h.user.leave()
}

// outcome is the key in a request's context of the *error that later handlers returned.
type outcome struct{}

// ServeHTTP implements caddyhttp.MiddlewareHandler.
//
// Caddy's handlers edit a request in place, and its placeholders read that same
// request. So the middleware gets a copy, with the address that the client asked
// for, and later handlers get r itself, with the middleware's changes.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) (err error) {
	asked := r.Clone(context.WithValue(r.Context(), outcome{}, &err))
	if original, ok := r.Context().Value(caddyhttp.OriginalRequestCtxKey).(http.Request); ok {
		asked.URL, asked.RequestURI = original.URL, original.RequestURI
	}
	if h.user.host.Load() == nil {
		h.user.host.Store(r.Host)
	}
	h.user.middleware.Handler(http.HandlerFunc(func(w http.ResponseWriter, cleaned *http.Request) {
		changed := differing(r.Header, cleaned.Header)
		copyFields(r.Header, cleaned.Header, changed)
		if !h.KeepAcceptEncoding {
			// Most applications would compress, and leave dense nothing to do.
			r.Header.Set("Accept-Encoding", "identity")
		}
		if err = next.ServeHTTP(w, r); err != nil {
			// handle_errors writes its page outside this handler, perhaps through another like it.
			copyFields(r.Header, asked.Header, append(changed, "Accept-Encoding"))
		}
	})).ServeHTTP(w, asked)
	return err
}

// differing returns the names of the fields that a and b do not have alike.
func differing(a, b http.Header) (names []string) {
	for _, h := range []http.Header{a, b} {
		for name := range h {
			if !slices.Equal(a[name], b[name]) {
				names = append(names, name)
			}
		}
	}
	return names
}

func copyFields(to, from http.Header, names []string) {
	for _, name := range names {
		if values, ok := from[name]; ok {
			to[name] = slices.Clone(values)
		} else {
			delete(to, name)
		}
	}
}

// failed reports whether later handlers left the answer to Caddy's handling of errors.
func failed(r *http.Request) bool {
	err, _ := r.Context().Value(outcome{}).(*error)
	return err != nil && *err != nil
}

// clientAddr returns the client's address as the server's trusted_proxies give it.
func clientAddr(r *http.Request) string {
	if addr, ok := caddyhttp.GetVar(r.Context(), caddyhttp.ClientIPVarKey).(string); ok {
		return addr
	}
	return r.RemoteAddr
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddy.CleanerUpper          = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
