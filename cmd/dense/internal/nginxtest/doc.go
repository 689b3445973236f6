// Package nginxtest tests the middleware and the client with a real nginx
// between them, whose gzip and proxy_cache are on.
package nginxtest
