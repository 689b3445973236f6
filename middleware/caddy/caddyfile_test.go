package caddy

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/densehttp/dense/middleware"
)

func TestEverySettingReachesJSONAndOptions(t *testing.T) {
	var h Handler
	check(t, h.UnmarshalCaddyfile(caddyfile.NewTestDispenser(`dense {
		memory 1GiB
		cache_dir /var/cache/dense
		cache_size 2GB
		session_ttl 1d
		codes dletdc
		redis {env.REDIS}
		redis_key {file./run/key}
		redis_prefix shop:
		redis_timeout 1s
		install now
		identity_cookie sid
		identity_cookie user_* cart
		logout_path /logout
		learn_no_store
		ignore_no_transform
		no_script
		prefix /app
		minify
		codings dense BR
		media_types text/*
		min_size 1K
		brotli_level 4
		zstd_level 5
		gzip_level 7
		keep_accept_encoding
	}`)))
	var got, want map[string]any
	text, err := json.Marshal(h)
	check(t, err)
	check(t, json.Unmarshal(text, &got))
	check(t, json.Unmarshal([]byte(`{
		"memory": 1073741824, "cache_dir": "/var/cache/dense", "cache_size": 2e9, "session_ttl": 864e11, "codes": ["dletdc"],
		"redis": "{env.REDIS}", "redis_key": "{file./run/key}", "redis_prefix": "shop:", "redis_timeout": 1e9,
		"install": "now", "identity_cookie": ["sid", "user_*", "cart"], "logout_path": ["/logout"],
		"learn_no_store": true, "ignore_no_transform": true, "no_script": true, "prefix": "/app", "minify": true,
		"codings": ["dense", "BR"], "media_types": ["text/*"], "min_size": 1024,
		"brotli_level": 4, "zstd_level": 5, "gzip_level": 7, "keep_accept_encoding": true
	}`), &want))
	if !reflect.DeepEqual(got, want) || len(got) != len(h.settings()) {
		t.Errorf("got %s", text)
	}

	// An option that the middleware gains must get a setting, or a place in this list.
	unset := " FlushDelay Identity InjectScript SampleBrotli Store Observer Advisor Logger "
	for field, value := range reflect.ValueOf(h.options()).Fields() {
		if value.IsZero() != strings.Contains(unset, " "+field.Name+" ") {
			t.Errorf("Options.%s is %v", field.Name, value)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for line, want := range map[string]string{
		"memroy 1G":          `unknown setting "memroy"`,
		"memory":             "memory: want one value, but got 0",
		"memory much":        "memory: ",
		"memory 1K":          "memory: 1024 bytes is under",
		"cache_size 1G":      "needs cache_dir",
		"session_ttl -1h":    `session_ttl: "-1h" is not a time`,
		"brotli_level high":  `brotli_level: "high" is not a whole number`,
		"brotli_level 12":    "brotli_level: 12 is not from 1 to 11",
		"gzip_level 2":       "gzip_level: already set on line 2",
		"minify off":         "minify: takes no value",
		"codings":            "codings: want one or more values",
		"codings br lzma":    `codings: "lzma"`,
		"install later":      `install: "later"`,
		"prefix app":         `prefix: "app"`,
		"logout_path logout": `logout_path: "logout"`,
		"redis ftp://host":   "redis: ",
		"redis_key abc":      "redis_key: a key needs the setting redis",
	} {
		err := new(Handler).UnmarshalCaddyfile(caddyfile.NewTestDispenser("dense {\ngzip_level 1\n" + line + "\nno_script\n}"))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasSuffix(err.Error(), "Testfile:3") {
			t.Errorf("%s: got %v, want %q at line 3", line, err, want)
		}
	}
	if err := new(Handler).UnmarshalCaddyfile(caddyfile.NewTestDispenser("dense zstd gzip")); err == nil || !strings.Contains(err.Error(), "codings") {
		t.Errorf("arguments as for encode: got %v", err)
	}
}

func TestEmptyPlaceholderIsRefused(t *testing.T) {
	t.Setenv("DENSE_TEST_KEY", "")
	if _, err := (Handler{RedisKey: "{env.DENSE_TEST_KEY}"}).expanded(); err == nil || !strings.HasPrefix(err.Error(), "redis_key: ") {
		t.Errorf("got %v", err)
	}
}

func TestAdviceNamesSettings(t *testing.T) {
	for flags, want := range map[string]string{
		"":            "",
		"--keep-host": "",
		"--learn-no-store --identity-cookie a-b,c": "learn_no_store\nidentity_cookie a-b c",
	} {
		if got := new(Handler).cure(middleware.Advice{Flag: flags}); got != want {
			t.Errorf("%q: got %q, want %q", flags, got, want)
		}
	}
}
