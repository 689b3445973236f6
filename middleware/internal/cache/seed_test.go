package cache

import _ "github.com/densehttp/dense/internal/testkit/seeded"
