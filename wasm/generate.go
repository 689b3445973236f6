package wasm

// The modules are committed, so that users need no build step. Rebuild them after
// any change to encoding/internal/core or encoding/internal/wasmdecoder; this needs the npm packages.

//go:generate go run ./internal/wasmstrip -o assets/blank.wasm -wasm-opt ../node_modules/.bin/wasm-opt ../encoding/internal/wasmdecoder
//go:generate go run ./internal/wasmstrip -o assets/decoder.wasm -tags primed -primer ../encoding/internal/core/primer.dense -wasm-opt ../node_modules/.bin/wasm-opt ../encoding/internal/wasmdecoder
