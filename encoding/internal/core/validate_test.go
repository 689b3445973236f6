package core

import (
	"encoding/binary"
	"testing"
)

func snapshotOf(m *Model) []byte {
	saved := make([]byte, m.SnapshotSize())
	m.Save(saved)
	return saved
}

// The checks take several numbers at once, so each place among them is tried on both sides of its limit.
func TestEveryPlaceInASnapshotIsHeldToItsLimit(t *testing.T) {
	var base, m Model
	base.Blank()
	frameOf(&base, []byte(sample))
	lastID := uint16(base.ids - 1)
	for name, set := range map[string]func(i uint32, over uint16){
		"history":        func(i uint32, over uint16) { m.history[i] = lastID + over },
		"end of history": func(i uint32, over uint16) { m.history[m.head-1-i] = lastID + over },
		"phrase":         func(i uint32, over uint16) { m.phrases[m.tableMask-i] = 0xFFF<<historyBits | m.head + uint32(over) },
		"first of pair":  func(i uint32, over uint16) { m.pairs[i] = pair{lastID + over, 0, 0xFFFF} },
		"second of pair": func(i uint32, over uint16) { m.pairs[m.tableMask/2-i] = pair{0, lastID + over, 0xFFFF} },
		"successor":      func(i uint32, over uint16) { binary.LittleEndian.PutUint16(m.words[i].next[i%6*2:], lastID+over) },
		"padding":        func(i uint32, over uint16) { m.words[1].text[max(i, uint32(m.words[1].length))] = byte(over) },
		"falling edge": func(i uint32, over uint16) {
			d, lane := &m.cdfs[cdfCount-1], 2+i%14
			binary.LittleEndian.PutUint16(d[2*lane:], uint16(d.lane(uint64(lane-1)))-over)
		},
		"top edge": func(i uint32, over uint16) {
			for lane := 1 + i%15; lane < 16; lane++ {
				binary.LittleEndian.PutUint16(m.cdfs[0][2*lane:], cdfTop+over<<i)
			}
		},
	} {
		for i := range uint32(16) {
			for over := range uint16(2) {
				m.CopyFrom(&base)
				if set(i, over); validSnapshot(snapshotOf(&m)) != (over == 0) {
					t.Errorf("%s %d, %d over its limit: wrongly judged", name, i, over)
				}
			}
		}
	}
}
