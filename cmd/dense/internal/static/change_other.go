//go:build !unix

package static

import (
	"io/fs"
	"os"
	"time"
)

// lastChange has only the time of modification to go by, unless that is one of
// the usual fixed dates.
func lastChange(_ *os.File, info fs.FileInfo) (time.Time, uint64) {
	if info.ModTime().Year() <= 2000 {
		return time.Time{}, 0
	}
	return info.ModTime(), 0
}
