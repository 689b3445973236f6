package cache

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// pageCost is what a byte of a page takes of the budget.
const pageCost = 1

func address(b *byte) uintptr { return uintptr(unsafe.Pointer(b)) }

func mapSlab(size int) ([]byte, error) {
	addr, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	// The memory is not Go's, so the address is as good as a pointer.
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&addr)), size), nil
}

func unmapSlab(slab []byte) {
	_ = windows.VirtualFree(address(&slab[0]), 0, windows.MEM_RELEASE) // it fails only for what was never mapped
}

func commit(page []byte) error {
	_, err := windows.VirtualAlloc(address(&page[0]), uintptr(len(page)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

// decommit gives up the memory behind pages, one by one since a call cannot span slabs.
func decommit(run []*byte) {
	for _, page := range run {
		_ = windows.VirtualFree(address(page), uintptr(pageSize), windows.MEM_DECOMMIT) // at worst it stays
	}
}
