package wasm_test

import _ "github.com/densehttp/dense/internal/testkit/seeded"
