package session_test

import _ "github.com/densehttp/dense/internal/testkit/seeded"
