package onepass

import (
	"math"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/pairs"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// none stands for no symbol.
const none = math.MaxUint32

// Symbol is a word, or a phrase made of two earlier symbols.
type Symbol struct {
	Left, Right uint32 // for a word, its id and none
	length      uint32 // in words
}

// IsWord reports whether s is a single word, whose id is s.Left.
func (s Symbol) IsWord() bool { return s.Right == none }

// DV2V is D-v2v, the dynamic variable-to-variable code. It is DETDC over
// symbols: the sender takes the longest known symbol that the text goes on
// with, and each symbol sent makes a new phrase with the one before it.
type DV2V struct {
	ranked
	symbols  []Symbol
	previous uint32 // the symbol sent last
	sent     int    // the words in all symbols sent, which bounds the trie
	trie     trie
	stack    []uint32 // for Expand
}

// NewDV2V returns the initial model.
func NewDV2V() *DV2V { return &DV2V{previous: none} }

// Full implements Receiver.
func (m *DV2V) Full(memory int) bool {
	const perSymbol, perNode = 12 + 4, 8 + 4 + 12
	return int64(m.footprint())+perSymbol*int64(len(m.symbols))+perNode*int64(m.sent) > int64(memory)
}

// Symbols returns every symbol, by number.
func (m *DV2V) Symbols() []Symbol { return m.symbols }

// Encode implements Model.
func (m *DV2V) Encode(dst []byte, ids []uint32) []byte {
	for len(ids) > 0 {
		m.index()
		var rank uint32
		if symbol := m.trie.longest(ids); symbol != none {
			rank = m.ranking.Rank(symbol)
			dst = codeword.ETDC.Append(dst, rank)
		} else {
			rank = m.ranking.Add()
			m.symbols = append(wire.Grow(m.symbols, 1), Symbol{ids[0], none, 1})
			dst = append(codeword.ETDC.Append(dst, rank), m.words.Entry(ids[0])...)
		}
		ids = ids[m.symbols[m.count(rank)].length:]
	}
	return dst
}

// count counts the symbol at a rank, makes the new phrase, and returns the symbol.
func (m *DV2V) count(rank uint32) uint32 {
	symbol := m.ranking.Item(rank)
	m.ranking.Promote(rank)
	length := m.symbols[symbol].length
	if m.previous != none {
		m.ranking.Add()
		m.symbols = append(wire.Grow(m.symbols, 1), Symbol{m.previous, symbol, m.symbols[m.previous].length + length})
	}
	m.previous = symbol
	m.sent += int(length)
	return symbol
}

// DecodeSymbols is like Decode, but leaves the phrases unexpanded.
func (m *DV2V) DecodeSymbols(symbols []uint32, payload []byte, limit int) ([]uint32, bool) {
	limit += m.sent
	for at := 0; at < len(payload); {
		var rank uint32
		if rank, at = codeword.ETDC.Next(payload, at); rank >= m.ranking.Len() {
			m.symbols = append(wire.Grow(m.symbols, 1), Symbol{uint32(m.words.Len()), none, 1})
			if at = m.receiveNew(rank, payload, at); at < 0 {
				return nil, false
			}
		}
		if symbols = append(symbols, m.count(rank)); m.sent > limit {
			return nil, false
		}
	}
	return symbols, true
}

// Decode implements Receiver.
func (m *DV2V) Decode(ids []uint32, payload []byte, limit int) ([]uint32, bool) {
	start := len(ids)
	ids, ok := m.DecodeSymbols(ids, payload, limit)
	if !ok {
		return nil, false
	}
	end := len(ids)
	ids = m.Expand(ids, ids[start:end]...)
	return append(ids[:start], ids[end:]...), true
}

// Expand appends the word ids of symbols.
func (m *DV2V) Expand(ids []uint32, symbols ...uint32) []uint32 {
	stack := m.stack
	for _, symbol := range symbols {
		for stack = append(stack, symbol); len(stack) > 0; {
			s := m.symbols[stack[len(stack)-1]]
			for stack = stack[:len(stack)-1]; !s.IsWord(); s = m.symbols[s.Left] {
				stack = append(stack, s.Right)
			}
			ids = append(ids, s.Left)
		}
	}
	m.stack = stack
	return ids
}

// index enters the symbols that the trie lacks. A receiver never needs to.
func (m *DV2V) index() {
	var buffer [32]uint32
	for symbol := len(m.trie.nodeOf); symbol < len(m.symbols); symbol++ {
		if s := m.symbols[symbol]; s.IsWord() {
			m.trie.add(0, append(buffer[:0], s.Left))
		} else {
			m.trie.add(m.trie.nodeOf[s.Left], m.Expand(buffer[:0], s.Right))
		}
	}
}

// Size implements Model.
func (m *DV2V) Size() int {
	t := &m.trie
	return m.ranked.Size() + 12*cap(m.symbols) + t.edges.Size() + 4*(cap(t.symbolAt)+cap(t.nodeOf)+cap(m.stack))
}

// CopyFrom implements Model.
func (m *DV2V) CopyFrom(model Model) {
	src := model.(*DV2V)
	m.copyFrom(&src.ranked)
	m.symbols = append(m.symbols[:0], src.symbols...)
	m.previous, m.sent = src.previous, src.sent
	m.trie.edges.CopyFrom(&src.trie.edges)
	m.trie.symbolAt = append(m.trie.symbolAt[:0], src.trie.symbolAt...)
	m.trie.nodeOf = append(m.trie.nodeOf[:0], src.trie.nodeOf...)
}

// Save implements Model. It writes the sequence of symbols sent, from which
// all else follows.
func (m *DV2V) Save(dst []byte) []byte {
	dst = m.words.Save(dst)
	if m.previous == none {
		return wire.AppendInt(dst, 0)
	}
	dst = wire.AppendInt(wire.AppendInt(dst, 1+len(m.symbols)-m.words.Len()), 0)
	for _, s := range m.symbols {
		if !s.IsWord() {
			dst = wire.AppendInt(dst, s.Right)
		}
	}
	return dst
}

// Load implements Model.
func (m *DV2V) Load(src *wire.Reader, memory int) {
	m.words.Load(src)
	words := 0
	for n := src.Count(); n > 0 && src.OK(); n-- {
		symbol := src.Int(len(m.symbols))
		if symbol == len(m.symbols) {
			m.ranking.Add()
			m.symbols = append(wire.Grow(m.symbols, 1), Symbol{uint32(words), none, 1})
			words++
		}
		m.count(m.ranking.Rank(uint32(symbol)))
		src.Require(!m.Full(memory))
	}
	src.Require(words == m.words.Len())
}

// trie finds the longest symbol that a sequence of words starts with. Its
// edges are whole words, and a phrase's path goes on from its left half's, so
// it has at most one node for each word sent. Node 0 is the root.
type trie struct {
	edges    pairs.Table
	symbolAt []uint32 // by node, from node 1
	nodeOf   []uint32 // by symbol
}

// add enters the next symbol, which is reached from a node by ids.
func (t *trie) add(node uint32, ids []uint32) {
	for _, id := range ids {
		if node = t.edges.Add(pairs.Pair{A: node, B: id}); int(node) > len(t.symbolAt) {
			t.symbolAt = append(wire.Grow(t.symbolAt, 1), none)
		}
	}
	if t.symbolAt[node-1] == none {
		t.symbolAt[node-1] = uint32(len(t.nodeOf))
	}
	t.nodeOf = append(wire.Grow(t.nodeOf, 1), node)
}

func (t *trie) longest(ids []uint32) uint32 {
	symbol, node := uint32(none), uint32(0)
	for _, id := range ids {
		if node = t.edges.Find(pairs.Pair{A: node, B: id}); node == 0 {
			break
		}
		if t.symbolAt[node-1] != none {
			symbol = t.symbolAt[node-1]
		}
	}
	return symbol
}
