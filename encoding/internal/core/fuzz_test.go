package core

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"testing"
)

// These targets play a peer that computes its checks correctly and is otherwise hostile.

const sample = `<p class="note">The page, the page, the page, the page, the page, the page of 2026, 日本 x9f3.</p>`

// mustKeepWorking checks that m is sound, and that it can still carry a message.
func mustKeepWorking(t *testing.T, m, receiver *Model) {
	if !validSnapshot(snapshotOf(m)) {
		t.Fatal("the model broke an invariant")
	}
	receiver.CopyFrom(m)
	text := bytes.Repeat([]byte(sample), 4)
	wire := frameOf(m, text)
	f, _ := ParseFrame(wire)
	var out Text
	if status := receiver.DecodeFrame(f, wire, &out); status != OK || !bytes.Equal(out[:f.Plain], text) {
		t.Fatalf("status %d, text %q", status, out[:f.Plain])
	}
}

// FuzzPayload takes whatever a payload decodes to as a frame's text.
func FuzzPayload(f *testing.F) {
	random := rand.NewChaCha8([32]byte{})
	for size := range 200 {
		payload := make([]byte, size)
		random.Read(payload)
		f.Add(payload, uint16(size*size%3000))
	}
	f.Add(bytes.Repeat([]byte{0xFF}, 64), uint16(65535))
	var m, receiver Model
	var out Text
	f.Fuzz(func(t *testing.T, payload []byte, n uint16) {
		m.CopyFrom(Initial())
		if m.decode(payload, &out, uint32(n)+1); m.end != 0 {
			mustKeepWorking(t, &m, &receiver)
		}
	})
}

// FuzzSnapshot patches a snapshot and repairs its check. A patch is a section, an
// offset of 2 bytes into it, and a byte.
func FuzzSnapshot(f *testing.F) {
	var m, receiver Model
	m.Blank()
	frameOf(&m, bytes.Repeat([]byte(sample), 3))
	saved := snapshotOf(&m)
	starts := []int{0}
	for _, size := range []uint32{
		uint32(snapshotHeaderSize + registersSize), 32 * cdfCount, 2 * weightCount, 2 << guessBits,
		2 * m.filled(), 8 * m.blocks(), 4 * minTable, 3 * minTable, 32 * m.ids,
	} {
		starts = append(starts, starts[len(starts)-1]+int(size))
	}
	starts = append(starts, len(saved)-checkSize)

	for section := range len(starts) - 1 {
		for offset := range 70 {
			f.Add([]byte{byte(section), byte(offset), 0, byte(1 << (offset % 8))})
		}
	}
	patched := make([]byte, len(saved))
	f.Fuzz(func(t *testing.T, patches []byte) {
		copy(patched, saved)
		for ; len(patches) >= 4; patches = patches[4:] {
			section := int(patches[0]) % (len(starts) - 1)
			patched[starts[section]+int(binary.LittleEndian.Uint16(patches[1:]))%(starts[section+1]-starts[section])] = patches[3]
		}
		end := len(patched) - checkSize
		binary.LittleEndian.PutUint32(patched[end:], checksum(0, patched[:end]))
		if m.Load(patched) == OK {
			mustKeepWorking(t, &m, &receiver)
		}
	})
}
