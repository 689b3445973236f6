// Package wasm holds what a browser needs to read dense: the pages' scripts, a
// service worker, and the decoder as a WebAssembly module. All are
// embedded, so a site needs no build step.
//
// Package middleware serves them by itself. Use [Handler] only to serve them
// from elsewhere on the same origin:
//
//	mux.Handle(wasm.Dir, wasm.Handler())
//
// A page opts in with one tag:
//
//	<script src="/_dense/dense.js" async></script>
//
// The worker takes the pages under the folder that holds _dense, so a site at
// /shop/ serves the files from /shop/_dense/. See docs/browser.md.
package wasm
