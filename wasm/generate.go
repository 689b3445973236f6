package wasm

// The decoder is committed, so that users need no build step. Rebuild it after
// any change to internal/core or wasm/decoder; this needs the npm packages.

//go:generate go run ../internal/wasmstrip -o assets/decoder.wasm -primer ../internal/core/primer.dense -wasm-opt ../node_modules/.bin/wasm-opt ./decoder
