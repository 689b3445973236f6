//go:build darwin || freebsd || netbsd || openbsd || dragonfly

package cache

import "golang.org/x/sys/unix"

const (
	adviceForSlabs = unix.MADV_NORMAL
	adviceToFree   = unix.MADV_FREE
)
