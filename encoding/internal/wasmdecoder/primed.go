//go:build wasip1 && freestanding && primed

package main

import (
	"unsafe"

	"github.com/densehttp/dense/encoding/internal/core"
)

var (
	primer     [1 << 14]byte
	primerSize uint32
)

// reset enters the initial state. Call it or load before anything else.
//
//go:wasmexport reset
func reset() int32 {
	core.FillTables()
	return int32(model.Prime(primer[:primerSize], &out))
}

// primerAddress and primerSizeAddress tell the build where to put the primer.
// They are not in the finished module.
//
//go:wasmexport primer
func primerAddress() unsafe.Pointer { return unsafe.Pointer(&primer) }

//go:wasmexport primerSize
func primerSizeAddress() unsafe.Pointer { return unsafe.Pointer(&primerSize) }
