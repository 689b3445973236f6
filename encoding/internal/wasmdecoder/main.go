//go:build wasip1 && freestanding

// Command wasmdecoder is the entry point of the WebAssembly decoders: blank.wasm
// and, with the tag "primed", decoder.wasm.
//
// One instance holds one state. The caller copies bytes to the address that
// input returns, calls an export, and reads the result at output. Negative
// results are failures (see core.Status), after which only reset, learn and load
// make the instance usable again. A trap counts as a failure too, and ends it.
package main

import (
	"unsafe"

	"github.com/densehttp/dense/encoding/internal/core"
)

var (
	model core.Model
	ended bool
	in    core.Wire
	out   core.Text
	saved [core.MaxSize]byte
)

// inputAddress is where the caller puts a header or a frame.
//
//go:wasmexport input
func inputAddress() unsafe.Pointer { return unsafe.Pointer(&in) }

// outputAddress is where frame leaves the plain bytes.
//
//go:wasmexport output
func outputAddress() unsafe.Pointer { return unsafe.Pointer(&out) }

// snapshotAddress is where save writes a state and load reads one.
//
//go:wasmexport snapshot
func snapshotAddress() unsafe.Pointer { return unsafe.Pointer(&saved) }

// snapshotLimit is the most bytes that may be put at snapshotAddress.
//
//go:wasmexport snapshotLimit
func snapshotLimit() int32 { return core.MaxSize }

// begin checks the 6-byte message header in the input against the state.
//
//go:wasmexport begin
func begin() int32 {
	ended = false
	return int32(model.CheckHeader(in[:core.HeaderSize]))
}

// frameSize looks at the first n bytes of a frame in the input (6 are always
// enough) and returns its whole size, or 0 if it needs more to tell.
//
//go:wasmexport frameSize
func frameSize(n int32) int32 {
	f, status := core.ParseFrame(in[:n])
	if status != core.OK {
		return int32(status)
	}
	return int32(f.Size)
}

// frame decodes and checks the whole frame of n bytes in the input, and returns
// the number of plain bytes in the output.
//
//go:wasmexport frame
func frame(n int32) int32 {
	f, status := core.ParseFrame(in[:n])
	if status != core.OK || f.Size == 0 || f.Size != int(n) || ended {
		return int32(core.Corrupt)
	}
	if status := model.DecodeFrame(f, in[:n], &out); status != core.OK {
		return int32(status)
	}
	ended = f.Last
	return int32(f.Plain)
}

// done returns 1 once the message's last frame has been decoded, else 0.
//
//go:wasmexport done
func done() int32 {
	if ended {
		return 1
	}
	return 0
}

// save writes the state to the snapshot area and returns its length. The bytes
// are those of encoding.State.MarshalBinary.
//
//go:wasmexport save
func save() int32 {
	n := model.SnapshotSize()
	model.Save(saved[:n])
	return int32(n)
}

// load checks the n bytes in the snapshot area and makes them the state.
//
//go:wasmexport load
func load(n int32) int32 {
	core.FillTables()
	return int32(model.Load(saved[:n]))
}

func main() {}
