package cache

import "golang.org/x/sys/unix"

const (
	adviceForSlabs = unix.MADV_NOHUGEPAGE // huge pages would bring back what was given up
	adviceToFree   = unix.MADV_DONTNEED
)
