// Command sample exports package logic, and has a primer.
package main

import (
	"unsafe"

	"github.com/densehttp/dense/wasm/internal/wasmstrip/testdata/sample/logic"
)

var (
	primer     [64]byte
	primerSize uint32
)

//go:wasmexport run
func run(seed uint64) uint64 { return logic.Run(seed) }

//go:wasmexport primer
func primerAddress() unsafe.Pointer { return unsafe.Pointer(&primer) }

//go:wasmexport primerSize
func primerSizeAddress() unsafe.Pointer { return unsafe.Pointer(&primerSize) }

//go:wasmexport lastOfPrimer
func lastOfPrimer() uint32 { return uint32(primer[primerSize-1]) }

func main() {}
