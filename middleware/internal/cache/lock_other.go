//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly || windows)

package cache

import (
	"io/fs"
	"os"
)

// Without locks, Caches that share a folder remove each other's personal files.
// That costs savings only.
func tryLock(*os.File) bool { return true }

func ours(info fs.FileInfo) bool { return info.Mode().Perm()&0o022 == 0 }
