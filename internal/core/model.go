package core

import "unsafe"

// MaxSize bounds Model.Size and the length of a snapshot.
const MaxSize = 6 << 20

// Limits of the parts that grow with use.
const (
	historyBits = 20
	maxHistory  = 1 << historyBits // tokens
	maxWords    = 1 << 16          // ids, of which 0 stands for no word
	maxPool     = 3 << 18          // bytes of words' text

	minTableBits = 13 // the phrase and pair tables double from here
	maxTableBits = 16
)

// Model is everything that sender and receiver have learned.
//
// Text is a sequence of tokens, each an id in a vocabulary that grows as new
// words are spelled. A token is predicted from the history of tokens where it
// can be, and is otherwise named by its rank in the vocabulary.
type Model struct {
	registers
	statistics
	storage
	index index // what only an encoder needs; it follows from the rest
}

// registers are the model's single numbers, in the order of a snapshot.
type registers struct {
	sum uint32 // the check of the latest frame

	head    uint32 // where the next token goes in the history
	filled  uint32 // tokens in the history, at most maxHistory
	pointer uint32 // where in the history the current phrase continues
	matched uint32 // how many tokens before the pointer equal the latest ones
	anchor  uint32 // where the latest long phrase broke
	hits    uint32 // whether the latest tokens were predicted, a bit each

	tableBits uint32 // log2 of the size of the phrase table; the pair table is half that
	load      uint32 // mispredicted tokens since those tables last doubled

	ids     uint32 // ids below this have been used
	vacancy uint32 // no id below this is free
	pooled  uint32 // bytes in the pool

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
	m.head, m.filled, m.tableBits, m.ids, m.vacancy = 4, 4, minTableBits, 1, 1
	m.reserve()
	clear(m.history[:m.filled])
	clear(m.phrases[:1<<minTableBits])
	clear(m.pairs[:1<<minTableBits/2])
	m.surprises[0] = 0
	m.words[0] = word{}
	clear(m.weights[:])
	clear(m.guesses[:])
	for i := range m.cdfs {
		m.cdfs[i].level()
	}
	if native {
		m.reindex()
	}
}

// Sum identifies the frames that m has seen.
func (m *Model) Sum() uint32 { return m.sum }

// Size is the memory that m holds, in bytes.
func (m *Model) Size() int { return int(unsafe.Sizeof(*m)) + m.storage.size() + m.index.size() }

// CopyFrom makes m equal to src.
func (m *Model) CopyFrom(src *Model) {
	m.registers, m.statistics = src.registers, src.statistics
	m.reserve()
	copy(m.history[:], src.history[:src.filled])
	copy(m.surprises[:], src.surprises[:surpriseWords(src.filled)])
	copy(m.phrases[:], src.phrases[:1<<src.tableBits])
	copy(m.pairs[:], src.pairs[:1<<src.tableBits/2])
	copy(m.words[:], src.words[:src.ids])
	copy(m.pool[:], src.pool[:src.pooled])
	for class, n := range src.ranked {
		copy(m.ranks[class][:], src.ranks[class][:n])
	}
	m.index.copyFrom(&src.index, src.ids)
}
