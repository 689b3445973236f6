// Package caddy makes dense a module of the Caddy web server, in the place of encode:
//
//	example.com {
//		dense
//		reverse_proxy 127.0.0.1:3000
//	}
//
// Build it in with:
//
//	xcaddy build --with github.com/densehttp/dense/middleware/caddy
//
// It only adapts package middleware, which makes every decision. docs/caddy.md has the options.
package caddy
