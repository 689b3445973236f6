//go:build unix

package static

import (
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// lastChange returns the file's ctime, which no program can set, and its inode.
func lastChange(file *os.File, _ fs.FileInfo) (time.Time, uint64) {
	var stat unix.Stat_t
	if unix.Fstat(int(file.Fd()), &stat) != nil {
		return time.Time{}, 0
	}
	return time.Unix(stat.Ctim.Unix()), stat.Ino
}
