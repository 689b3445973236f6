//go:build !freestanding

package core

import (
	_ "embed"
	"sync"
)

// primer is primer.txt, coded from a blank model. It is part of the format.
//
//go:embed primer.dense
var primer []byte

// Initial returns the model that has learned the primer. Callers share it,
// and must not change it.
func Initial() *Model { return initial() }

var initial = sync.OnceValue(func() *Model {
	m := new(Model)
	if m.Prime(primer, new(Text)) != OK {
		panic("dense: the built-in primer is damaged")
	}
	m.reindex()
	return m
})

// Empty returns a blank model. Callers share it, and must not change it.
func Empty() *Model { return empty() }

var empty = sync.OnceValue(func() *Model {
	m := new(Model)
	m.Blank()
	m.reindex()
	return m
})
