package core

import "encoding/binary"

// MaxSize bounds Model.Size and the length of a snapshot.
const MaxSize = 6 << 20

// Model is everything that sender and receiver have learned.
type Model struct {
	sum uint32 // the check of the latest frame
}

// Blank makes m a model that has learned nothing.
func (m *Model) Blank() { m.sum = 0 }

// Sum identifies the frames that m has seen.
func (m *Model) Sum() uint32 { return m.sum }

// Size is the memory that m holds, in bytes.
func (m *Model) Size() int { return 1 << 20 }

// CopyFrom makes m equal to src.
func (m *Model) CopyFrom(src *Model) { *m = *src }

// SnapshotSize is the length of what Save writes.
func (m *Model) SnapshotSize() int { return 4 }

// Save writes m to dst.
func (m *Model) Save(dst []byte) { binary.LittleEndian.PutUint32(dst, m.sum) }

// Load replaces m with a snapshot.
func (m *Model) Load(src []byte) Status {
	if len(src) != 4 {
		return Corrupt
	}
	m.sum = binary.LittleEndian.Uint32(src)
	return OK
}

func (m *Model) decode(_, _ []byte, _ int) bool { return false }
