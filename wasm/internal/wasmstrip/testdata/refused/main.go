// Command refused has an export for each thing that a freestanding program may not do.
package main

var (
	table = [4]int32{3, 1, 4, 1}
	kept  []byte
	hook  func() int32
)

//go:wasmexport heap
func heap(n int32) { kept = make([]byte, n) }

//go:wasmexport global
func global(i int32) int32 { return table[i] }

//go:wasmexport text
func text(i int32) int32 { return int32("some text"[i]) }

//go:wasmexport indirect
func indirect() int32 { return hook() }

//go:wasmexport recursive
func recursive(n int32) int32 {
	if n < 2 {
		return n
	}
	return recursive(n-1) + recursive(n-2)
}

//go:wasmexport float
func float(n int32) int32 { return int32(float64(n) * 1.5) }

func main() {}
