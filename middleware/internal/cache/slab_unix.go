//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package cache

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// pageCost is what a byte of a page takes of the budget.
const pageCost = 1

func mapSlab(size int) ([]byte, error) {
	slab, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err == nil {
		_ = unix.Madvise(slab, adviceForSlabs) // only advice
	}
	return slab, err
}

func unmapSlab(slab []byte) { _ = unix.Munmap(slab) } // it fails only for what was never mapped

// commit has nothing to do: touching a page brings it in.
func commit([]byte) error { return nil }

// decommit gives up the memory behind neighbouring pages.
func decommit(run []*byte) {
	_ = unix.Madvise(unsafe.Slice(run[0], len(run)*pageSize), adviceToFree) // at worst they stay
}
