//go:build wasip1 && freestanding && !primed

package main

import "github.com/densehttp/dense/encoding/internal/core"

// maxLearned is the longest text that learn takes.
const maxLearned = 1 << 20

// reset enters the blank state. Call it, learn or load before anything else.
//
//go:wasmexport reset
func reset() int32 {
	core.FillTables()
	model.Blank()
	return int32(core.OK)
}

// learn enters the state that a blank one has after encoding the n bytes in the
// snapshot area as one message, without a flush. salt should be random: it keeps
// the text's author from making this slow, and does not affect the state.
//
//go:wasmexport learn
func learn(n, salt uint32) int32 {
	if n > maxLearned {
		return int32(core.Corrupt)
	}
	reset()
	core.TextSeed = (2*uint64(salt) + 1) * 0x9E3779B97F4A7C15
	for at, last := 0, false; !last; {
		text, size := (*core.Text)(saved[at:]), int(n)-at
		if last = size <= core.MaxPlain; !last {
			size = core.Cut(text[:core.MaxPlain])
		}
		model.EncodeFrame(&in, text, size, false, last)
		at += size
	}
	return int32(core.OK)
}
