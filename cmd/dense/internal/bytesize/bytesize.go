// Package bytesize forwards to internal/bytesize.
package bytesize

import "github.com/densehttp/dense/internal/bytesize"

// Size is a number of bytes.
type Size = bytesize.Size

// Binary units.
const (
	KiB = bytesize.KiB
	MiB = bytesize.MiB
	GiB = bytesize.GiB
)
