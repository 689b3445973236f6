package caddy

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/densehttp/dense/internal/bytesize"
	"github.com/densehttp/dense/middleware"
)

func init() {
	httpcaddyfile.RegisterHandlerDirective("dense", func(helper httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
		h := new(Handler)
		return h, h.UnmarshalCaddyfile(helper.Dispenser)
	})
	// Further out than encode. A deferred header could otherwise make a dense
	// response cacheable, and try_files could hide the decoder's files.
	httpcaddyfile.RegisterDirectiveOrder("dense", httpcaddyfile.Before, "header")
}

// UnmarshalCaddyfile implements caddyfile.Unmarshaler:
//
//	dense [MATCHER] {
//		SETTING [VALUE...]
//	}
func (h *Handler) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	d.Next()
	if d.NextArg() {
		return d.Errf("unexpected %q: settings go in a block, as in dense { codings br gzip }", d.Val())
	}
	settings, lines := h.settings(), map[string]*caddyfile.Dispenser{}
	for d.NextBlock(0) {
		name := d.Val()
		i := slices.IndexFunc(settings, func(s setting) bool { return s.name == name })
		if i < 0 {
			return d.Errf("unknown setting %q", name)
		}
		if _, isList := settings[i].value.(*[]string); lines[name] != nil && !isList {
			return d.Errf("%s: already set on line %d", name, lines[name].Line())
		}
		lines[name] = caddyfile.NewDispenser([]caddyfile.Token{d.Token()})
		lines[name].Next()
		if err := parse(settings[i].value, d.RemainingArgs()); err != nil {
			return d.WrapErr(&settingError{name, err})
		}
	}
	err := h.try()
	if bad, ok := errors.AsType[*settingError](err); ok && lines[bad.name] != nil {
		return lines[bad.name].WrapErr(err)
	}
	return err
}

// parse reads a setting's arguments into its field.
func parse(field any, args []string) (err error) {
	switch field := field.(type) {
	case *bool:
		if *field = true; len(args) > 0 {
			return errors.New("takes no value")
		}
		return nil
	case *[]string:
		if *field = append(*field, args...); len(args) == 0 {
			return errors.New("want one or more values")
		}
		return nil
	}
	if len(args) != 1 {
		return fmt.Errorf("want one value, but got %d", len(args))
	}
	switch field := field.(type) {
	case *string:
		*field = args[0]
	case *int:
		if *field, err = strconv.Atoi(args[0]); err != nil {
			return fmt.Errorf("%q is not a whole number", args[0])
		}
	case *int64:
		size, err := bytesize.Parse(args[0])
		*field = int64(size)
		return err
	case *caddy.Duration:
		duration, err := caddy.ParseDuration(args[0])
		if *field = caddy.Duration(duration); err != nil || duration <= 0 {
			return fmt.Errorf("%q is not a time such as 250ms or 1h30m", args[0])
		}
	}
	return nil
}

// try finds bad values while their lines are still known. It leaves out what
// depends on the machine that will run the configuration: placeholders, and the folder.
func (h Handler) try() error {
	for _, s := range h.settings() {
		if text, ok := s.value.(*string); ok && strings.Contains(*text, "{") {
			if *text = ""; s.name == "redis" {
				h.Redis = "redis://127.0.0.1"
			}
		}
	}
	if h.CacheDir != "" {
		h.CacheDir, h.CacheSize = "", 0
	}
	store, err := h.openRedis(slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	if store != nil {
		defer store.Close()
	}
	if _, err := middleware.New(h.options()); err != nil {
		return h.explain(err)
	}
	return nil
}

var _ caddyfile.Unmarshaler = (*Handler)(nil)
