package onepass

import (
	"encoding/binary"
	"sync"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/wire"
	"github.com/densehttp/dense/encoding/internal/word"
)

// The escapes of DLETDC are the last two codewords of three bytes. Being fixed
// and long, they let a searcher skip bytes.
const (
	// NewWord is followed by a spelling. The word takes the first free slot.
	NewWord = 128 + 128*128 + 128*128*128 - 2
	// Swap is followed by two codewords, whose words trade slots. It also
	// stands for the word that had the first.
	Swap = NewWord + 1

	// maxLightWords keeps the slots of one more frame below the escapes.
	maxLightWords = 2_000_000
)

// EndsWithNewWord is a quick test of whether the last of some codewords is
// NewWord. It says no if that is also the first.
func EndsWithNewWord(codewords []byte) bool {
	const stopperThenEscape = 0x80_7F_7F_FE
	n := len(codewords)
	return n >= 4 && binary.BigEndian.Uint32(codewords[n-4:])&^0x7F_00_00_00 == stopperThenEscape
}

// Light is the receiver of the Dynamic Lightweight ETDC. It keeps no counts:
// a codeword names a slot, and a word stays in its slot until the sender moves it.
type Light struct {
	words word.Vocabulary
	slots []uint32 // the word in each

	marked int         // the number of words at Mark
	swaps  [][2]uint32 // those since
}

// Growing a large vocabulary takes about as long as searching its file, so
// receivers are reused.
var lights = sync.Pool{New: func() any { return new(Light) }}

// NewLight returns a receiver in the initial state.
func NewLight() *Light { return lights.Get().(*Light) }

// Release gives up m, whose memory a later NewLight may use.
func (m *Light) Release() {
	m.marked, m.swaps = 0, m.swaps[:0]
	m.Rewind()
	lights.Put(m)
}

// Words implements Receiver.
func (m *Light) Words() *word.Vocabulary { return &m.words }

// Full implements Receiver.
func (m *Light) Full(memory int) bool {
	return m.words.Footprint() > memory || m.words.Len() > maxLightWords
}

// Slots returns the word id in each slot.
func (m *Light) Slots() []uint32 { return m.slots }

// Decode implements Receiver.
func (m *Light) Decode(ids []uint32, payload []byte, _ int) ([]uint32, bool) {
	m.Mark()
	for at := 0; at < len(payload); {
		var slot uint32
		if slot, at = codeword.ETDC.Next(payload, at); slot >= uint32(len(m.slots)) {
			if slot, _, at = m.Follow(slot, payload, at); at < 0 {
				return nil, false
			}
		}
		ids = append(ids, m.slots[slot])
	}
	return ids, true
}

// Follow obeys an escape whose operands are at payload[at:]. It returns the
// slot of the word that the escape stands for, the slot that the word came
// from, and where the operands end, or -1 if they are malformed.
func (m *Light) Follow(escape uint32, payload []byte, at int) (slot, from uint32, end int) {
	free := uint32(len(m.slots))
	switch escape {
	case NewWord:
		m.slots = append(wire.Grow(m.slots, 1), free)
		return free, free, m.words.ReadEntry(payload, at)
	case Swap:
		from, at = codeword.ETDC.Next(payload, at)
		slot, at = codeword.ETDC.Next(payload, at)
		if from < free && slot < free {
			m.swap(from, slot)
			m.swaps = append(m.swaps, [2]uint32{from, slot})
			return slot, from, at
		}
	}
	return 0, 0, -1
}

func (m *Light) swap(a, b uint32) { m.slots[a], m.slots[b] = m.slots[b], m.slots[a] }

// Mark notes the state to which Rewind returns.
func (m *Light) Mark() { m.marked, m.swaps = len(m.slots), m.swaps[:0] }

// Rewind undoes the escapes since Mark, so that a searcher which has skimmed a
// frame can still decode it.
func (m *Light) Rewind() {
	for i := len(m.swaps) - 1; i >= 0; i-- {
		m.swap(m.swaps[i][0], m.swaps[i][1])
	}
	m.slots, m.swaps = m.slots[:m.marked], m.swaps[:0]
	m.words.Truncate(m.marked)
}

// DLETDC is the sender of the Dynamic Lightweight ETDC. It ranks words as
// DETDC does, but moves a word to another slot only when its new rank has a
// shorter codeword.
type DLETDC struct {
	ranked
	slotOf []uint32 // by word id
}

// Full implements Receiver.
func (m *DLETDC) Full(memory int) bool {
	return m.footprint()+4*len(m.slotOf) > memory || m.words.Len() > maxLightWords
}

// Encode implements Model.
func (m *DLETDC) Encode(dst []byte, ids []uint32) []byte {
	m.ranking.Warm(ids)
	code := &codeword.ETDC
	short, medium := uint32(code.Capacity(1)), uint32(code.Capacity(2))
	for _, id := range ids {
		if id == m.ranking.Len() {
			m.slotOf = append(m.slotOf, id)
			m.ranking.Promote(m.ranking.Add())
			dst = append(code.Append(dst, NewWord), m.words.Entry(id)...)
			continue
		}
		rank := m.ranking.Rank(id)
		// Most words keep their rank, so that test comes first.
		if top := m.ranking.Promote(rank); top != rank && (top < short && short <= rank || top < medium && medium <= rank) {
			other := m.ranking.Item(rank)
			dst = code.Append(code.Append(dst, Swap), m.slotOf[id])
			m.slotOf[id], m.slotOf[other] = m.slotOf[other], m.slotOf[id]
		}
		dst = code.Append(dst, m.slotOf[id])
	}
	return dst
}

// Decode implements Receiver. It decodes as Light does and then repeats the
// sender's work, so that a sender can be rebuilt from what it sent.
func (m *DLETDC) Decode(ids []uint32, payload []byte, limit int) ([]uint32, bool) {
	light := Light{words: m.words, slots: make([]uint32, len(m.slotOf))}
	for id, slot := range m.slotOf {
		light.slots[slot] = uint32(id)
	}
	start := len(ids)
	ids, ok := light.Decode(ids, payload, limit)
	if m.words = light.words; ok {
		m.Encode(make([]byte, 0, len(payload)), ids[start:])
	}
	return ids, ok
}

// Size implements Model.
func (m *DLETDC) Size() int { return m.ranked.Size() + 4*cap(m.slotOf) }

// CopyFrom implements Model.
func (m *DLETDC) CopyFrom(src Model) {
	m.copyFrom(&src.(*DLETDC).ranked)
	m.slotOf = append(m.slotOf[:0], src.(*DLETDC).slotOf...)
}

// Save implements Model.
func (m *DLETDC) Save(dst []byte) []byte {
	dst = m.ranked.Save(dst)
	for _, slot := range m.slotOf {
		dst = wire.AppendInt(dst, slot)
	}
	return dst
}

// Load implements Model.
func (m *DLETDC) Load(src *wire.Reader, memory int) {
	m.ranked.Load(src, memory)
	m.slotOf = make([]uint32, m.words.Len())
	taken := make([]bool, len(m.slotOf))
	for id := range m.slotOf {
		slot := src.Int(len(m.slotOf) - 1)
		src.Require(!taken[slot])
		m.slotOf[id], taken[slot] = uint32(slot), true
	}
}
