package caddy_test

import (
	"fmt"
	"log"

	"github.com/caddyserver/caddy/v2/caddyconfig"

	dense "github.com/densehttp/dense/middleware/caddy"
)

// A program that writes Caddy's JSON can put a Handler among a route's handlers.
func ExampleHandler() {
	handler := dense.Handler{Memory: 1 << 30, IdentityCookies: []string{"sessionid"}}
	var warnings []caddyconfig.Warning
	text := caddyconfig.JSONModuleObject(handler, "handler", "dense", &warnings)
	if len(warnings) > 0 {
		log.Fatal(warnings)
	}
	fmt.Println(string(text))
	// Output: {"handler":"dense","identity_cookie":["sessionid"],"memory":1073741824}
}
