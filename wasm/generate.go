package wasm

// The decoder is committed, so that users need no build step. Rebuild it after
// any change to encoding/internal/core or encoding/internal/wasmdecoder; this needs the npm packages.

//go:generate go run ./internal/wasmstrip -o assets/decoder.wasm -primer ../encoding/internal/core/primer.dense -wasm-opt ../node_modules/.bin/wasm-opt ../encoding/internal/wasmdecoder
