package stddoc

import _ "github.com/densehttp/dense/internal/seeded"
