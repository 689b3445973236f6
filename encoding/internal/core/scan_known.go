package core

import (
	"encoding/binary"
	"math/bits"
)

const (
	eachByte = 0x0101_0101_0101_0101
	highBits = 0x80 * eachByte
)

// alphanumeric sets the high bit of each letter and digit of eight bytes, and
// may set other bits. What it says from a byte beyond ASCII on means nothing.
func alphanumeric(eight uint64) uint64 {
	lower := eight | 0x20*eachByte
	return (eight+(0x80-'0')*eachByte)&^(eight+(0x7F-'9')*eachByte) | (lower+(0x80-'a')*eachByte)&^(lower+(0x7F-'z')*eachByte)
}

// scanKnown is a shortcut past scan for a known ASCII token, whose end it finds
// without a branch for each byte. It returns 0 for anything else.
func (m *Model) scanKnown() uint16 {
	at := uint(uint16(m.at))
	if at+1+maxLength >= uint(m.end) {
		return 0
	}
	next := byteKinds[m.plain[at+1]]
	gap := m.spaced & oneIf(m.plain[at] == ' ') & oneIf(next&(byteAlphanumeric|byteHigh) != 0)
	at += uint(gap & 1)
	text := (*[maxLength + 1]byte)(m.plain[at : at+maxLength+1])
	k := key{binary.LittleEndian.Uint64(text[:]), binary.LittleEndian.Uint64(text[8:])}

	// The token ends at the first byte of the other kind.
	low := alphanumeric(k.low)
	leads := low >> 7 & 1
	n := uint(bits.TrailingZeros64((low^-leads|k.low)&highBits)) / 8
	if n == 8 {
		n += uint(bits.TrailingZeros64((alphanumeric(k.high)^-leads|k.high)&highBits)) / 8
	}
	if uint32(text[n]>>7)|m.spaced&^gap&uint32(leads) != 0 {
		return 0
	}
	mask := &textMasks[n]
	return *m.slot(key{k.low & mask.low, k.high & mask.high}, uint8(n), uint8(leads))
}
