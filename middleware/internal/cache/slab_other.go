//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly || windows)

package cache

// Here slabs are on Go's heap, and stay there until the Cache goes.

// pageCost is what a byte of a page takes of the budget, with the collector's headroom.
const pageCost = 2

func mapSlab(size int) ([]byte, error) { return make([]byte, size), nil }
func unmapSlab([]byte)                 {}
func commit([]byte) error              { return nil }
func decommit([]*byte)                 {}
