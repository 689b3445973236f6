package core

import "unsafe"

// MaxSize bounds Model.Size and the length of a snapshot.
const MaxSize = 7 << 20

// Limits of the parts that grow with use.
const (
	historyBits = 20
	maxHistory  = 1 << historyBits // tokens
	maxWords    = 1 << 16          // ids, of which 0 stands for no word

	minTable = 1 << 13 // entries of the phrase table, which doubles with use
	maxTable = 1 << 16
)

// Model is everything that sender and receiver have learned.
//
// Text is a sequence of tokens, each an id in a vocabulary that grows as new
// words are spelled. A token is predicted from the history of tokens where it
// can be, and is otherwise named by its rank in the vocabulary.
type Model struct {
	statistics // first, so that no distribution straddles two cache lines
	coder
	registers
	storage
	index index
}

// registers are the model's single numbers, in the order of a snapshot.
type registers struct {
	lately uint64 // the surprises of the last 64 tokens, the latest highest

	sum uint32 // the check of the latest frame

	head    uint32 // where the next token goes in the history
	wrapped uint32 // maxHistory once the history has been full, else 0
	pointer uint32 // where in the history the current phrase continues
	matched uint32 // how many tokens of it have come so far
	anchor  uint32 // where the latest long phrase broke

	tableMask uint32 // the size of the phrase table, less 1; the pair table is half as large
	load      uint32 // mispredicted tokens since those tables last doubled

	ids     uint32 // ids below this have been used
	vacancy uint32 // no id below this is free

	ranked  [classes]uint32         // words in each class
	victims [classes][levels]uint32 // counts turns: whose place in each level is taken next
}

// statistics are the adaptive probabilities.
type statistics struct {
	cdfs    [cdfCount]cdf
	weights [weightCount]int16
	guesses [1 << guessBits]uint16
}

// Blank makes m a model that has learned nothing.
func (m *Model) Blank() {
	m.registers = registers{}
	m.head, m.tableMask, m.ids, m.vacancy = 4, minTable-1, 1, 1
	m.reserve()
	clear(m.history[:m.head])
	clear(m.phrases[:minTable])
	clear(m.pairs[:minTable/2])
	m.surprises[0] = 0
	m.words[0] = word{}
	clear(m.weights[:])
	clear(m.guesses[:])
	for i := range m.cdfs {
		m.cdfs[i].level()
	}
	m.index.current = false
}

// Sum identifies the frames that m has seen.
func (m *Model) Sum() uint32 { return m.sum }

// Size is the memory that m holds, in bytes.
func (m *Model) Size() int { return int(unsafe.Sizeof(*m)) + m.storage.size() + m.index.size() }

// CopyFrom makes m equal to src.
func (m *Model) CopyFrom(src *Model) {
	m.registers = src.registers
	m.statistics = src.statistics
	m.reserve()
	copy(m.history[:], src.history[:src.filled()])
	copy(m.surprises[:], src.surprises[:src.blocks()])
	copy(m.phrases[:], src.phrases[:src.tableMask+1])
	copy(m.pairs[:], src.pairs[:src.tableMask/2+1])
	copy(m.words[:], src.words[:src.ids])
	for class, n := range src.ranked {
		copy(m.ranks[class][:], src.ranks[class][:n])
	}
	m.index.copyFrom(&src.index, src.ids)
}
