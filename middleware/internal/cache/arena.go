package cache

import (
	"os"
	"slices"
	"unsafe"
)

// slabSize is how much address space is mapped at a time.
const slabSize = 4 << 20

var pageSize = os.Getpagesize()

func pageAt(page *byte) []byte { return unsafe.Slice(page, pageSize) }

// arena hands out pages of the system's size. A value takes any that are free, so
// nothing fragments, and each can go back to the system by itself.
type arena struct {
	slabs [][]byte
	warm  []*byte // free, and still resident
	cold  []*byte // free, and not
	used  int64   // bytes
}

// take returns that many pages, unless the system has none to give.
func (a *arena) take(count int) ([]*byte, bool) {
	fresh := max(0, count-len(a.warm))
	for len(a.cold) < fresh {
		slab, err := mapSlab(slabSize)
		if err != nil {
			return nil, false
		}
		a.slabs = append(a.slabs, slab)
		for at := slabSize - pageSize; at >= 0; at -= pageSize {
			a.cold = append(a.cold, &slab[at])
		}
	}
	for range fresh {
		page := a.cold[len(a.cold)-1]
		if commit(pageAt(page)) != nil {
			return nil, false
		}
		a.cold, a.warm = a.cold[:len(a.cold)-1], append(a.warm, page)
	}
	rest := len(a.warm) - count
	pages := slices.Clone(a.warm[rest:])
	a.warm = a.warm[:rest]
	a.used += int64(count) * int64(pageSize)
	return pages, true
}

func (a *arena) give(pages []*byte) {
	a.warm = append(a.warm, pages...)
	a.used -= int64(len(pages)) * int64(pageSize)
}

// shrink returns free pages to the system until at most keep bytes of them are resident.
func (a *arena) shrink(keep int64) {
	stay := max(keep, 0) / int64(pageSize)
	if int64(len(a.warm)) <= stay {
		return
	}
	going := a.warm[stay:]
	a.cold, a.warm = append(a.cold, going...), a.warm[:stay]
	for len(going) > 0 {
		// Neighbours go in one call.
		run := 1
		for run < len(going) && uintptr(unsafe.Pointer(going[run])) == uintptr(unsafe.Pointer(going[0]))+uintptr(run*pageSize) {
			run++
		}
		decommit(going[:run])
		going = going[run:]
	}
}

func (a *arena) unmapIfUnused() {
	if a.used == 0 {
		for _, slab := range a.slabs {
			unmapSlab(slab)
		}
		*a = arena{}
	}
}
