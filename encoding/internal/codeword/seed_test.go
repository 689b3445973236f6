package codeword

import _ "github.com/densehttp/dense/internal/seeded"
