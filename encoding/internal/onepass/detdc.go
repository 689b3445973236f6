package onepass

import "github.com/densehttp/dense/encoding/internal/codeword"

// DETDC is the Dynamic End-Tagged Dense Code. A word is sent as the codeword
// of its rank, and the escape is the codeword of the first unused rank.
type DETDC struct{ ranked }

// Encode implements Model.
func (m *DETDC) Encode(dst []byte, ids []uint32) []byte {
	m.ranking.Warm(ids)
	for _, id := range ids {
		dst, _ = m.send(dst, id, &codeword.ETDC)
	}
	return dst
}

// Decode implements Receiver.
func (m *DETDC) Decode(ids []uint32, payload []byte, _ int) ([]uint32, bool) {
	for at := 0; at < len(payload); {
		var rank uint32
		if rank, at = codeword.ETDC.Next(payload, at); rank >= m.ranking.Len() {
			if at = m.receiveNew(rank, payload, at); at < 0 {
				return nil, false
			}
		}
		ids = append(ids, m.ranking.Item(rank))
		m.ranking.Promote(rank)
	}
	return ids, true
}

// CopyFrom implements Model.
func (m *DETDC) CopyFrom(src Model) { m.copyFrom(&src.(*DETDC).ranked) }

// send appends a word in the given code and counts it. It also returns the
// rank that it sent.
func (m *ranked) send(dst []byte, id uint32, code *codeword.Dense) ([]byte, uint32) {
	var rank uint32
	if id < m.ranking.Len() {
		rank = m.ranking.Rank(id)
		dst = code.Append(dst, rank)
	} else {
		rank = m.ranking.Add()
		dst = append(code.Append(dst, rank), m.words.Entry(id)...)
	}
	m.ranking.Promote(rank)
	return dst, rank
}

// receiveNew takes in the word that follows an unused rank. It returns where
// the spelling ends, or -1 if there is none or the rank is not the escape.
func (m *ranked) receiveNew(rank uint32, payload []byte, at int) int {
	if rank != m.ranking.Add() {
		return -1
	}
	return m.words.ReadEntry(payload, at)
}
