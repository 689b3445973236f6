package core

import (
	"encoding/binary"
	"unsafe"
)

// A snapshot is a header, the registers, the statistics, the used part of each
// array in the storage, and a check. Numbers are little-endian.
const (
	snapshotMagic      = 0x53DE // the bytes 0xDE, 'S'
	snapshotHeaderSize = 4      // the magic and the version, 16 bits each
	registersSize      = int(unsafe.Sizeof(registers{}))
)

// SnapshotSize is the length of what Save writes.
func (r *registers) SnapshotSize() int {
	n := snapshotHeaderSize + registersSize + int(unsafe.Sizeof(statistics{})) + checkSize
	n += int(2*r.filled() + 8*r.blocks() + (4+6/2)*(r.tableMask+1) + 32*r.ids)
	for class := range r.ranked {
		n += 2 * int(r.ranked[class])
	}
	return n
}

// Save writes m to dst, which is SnapshotSize bytes long.
func (m *Model) Save(dst []byte) {
	binary.LittleEndian.PutUint32(dst, Version<<16|snapshotMagic)
	t := transfer{snapshot: dst, at: snapshotHeaderSize, saving: true}
	t.registers(&m.registers)
	t.arrays(m)
	binary.LittleEndian.PutUint32(dst[t.at:], checksum(0, dst[:t.at]))
}

// Load replaces m with a snapshot. After a failure m is unchanged.
func (m *Model) Load(src []byte) Status {
	end := len(src) - checkSize
	switch {
	case end < 0 || binary.LittleEndian.Uint16(src) != snapshotMagic:
		return Corrupt
	case binary.LittleEndian.Uint16(src[2:]) != Version:
		return BadVersion
	case end < snapshotHeaderSize+registersSize || checksum(0, src[:end]) != binary.LittleEndian.Uint32(src[end:]):
		return Corrupt
	}
	t := transfer{snapshot: src, at: snapshotHeaderSize}
	// In a browser the check must do: whoever could forge a snapshot there could forge a page.
	if native && !validSnapshot(src) {
		return Corrupt
	}
	t.registers(&m.registers)
	m.reserve()
	t.arrays(m)
	m.index.current = false
	return OK
}

// transfer copies between a model and a snapshot, in either direction.
type transfer struct {
	snapshot []byte
	at       int
	saving   bool
}

func (t *transfer) registers(r *registers) {
	t.move(unsafe.Pointer(&r.lately), 1, 8)
	t.move(unsafe.Pointer(&r.sum), uint32(registersSize-8)/4, 4)
}

func (t *transfer) arrays(m *Model) {
	t.move(unsafe.Pointer(&m.cdfs), 32*cdfCount, 1)
	t.move(unsafe.Pointer(&m.weights), weightCount, 2)
	t.move(unsafe.Pointer(&m.guesses), 1<<guessBits, 2)
	t.move(unsafe.Pointer(&m.history[0]), m.filled(), 2)
	t.move(unsafe.Pointer(&m.surprises[0]), m.blocks(), 8)
	t.move(unsafe.Pointer(&m.phrases[0]), m.tableMask+1, 4)
	t.move(unsafe.Pointer(&m.pairs[0]), 3*(m.tableMask/2+1), 2)
	t.move(unsafe.Pointer(&m.words[0]), 32*m.ids, 1)
	for class := range m.ranked {
		t.move(unsafe.Pointer(&m.ranks[class][0]), m.ranked[class], 2)
	}
}

// move transfers count numbers of size bytes each.
func (t *transfer) move(first unsafe.Pointer, count uint32, size int) {
	n := int(count) * size
	from, to := t.snapshot[t.at:][:n], unsafe.Slice((*byte)(first), n)
	if t.saving {
		from, to = to, from
	}
	copy(to, from)
	if native && bigEndian() {
		for ; len(to) > 0; to = to[size:] {
			for i := range size / 2 {
				to[i], to[size-1-i] = to[size-1-i], to[i]
			}
		}
	}
	t.at += n
}

func bigEndian() bool { return binary.NativeEndian.Uint16([]byte{0, 1}) == 1 }
