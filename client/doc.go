// Package client lets Go programs receive Content-Encoding: dense.
//
//	hc := &http.Client{Transport: new(client.Transport)}
//	resp, err := hc.Get("https://example.com/")
//
// The [Transport] keeps a session for each origin, so that every response costs
// only what is new in it. It also decodes br, zstd and gzip, and works with
// servers that know nothing of dense. Callers see plain bodies, and the
// application's own caching fields.
//
// docs/client.md describes its behaviour and limits.
package client
