//go:build !freestanding

package core

import "encoding/binary"

// AppendHeader appends the header of a message that starts from m.
func (m *Model) AppendHeader(dst []byte) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, Magic, Version), m.sum)
}

// AppendFrame appends one frame that holds plain.
func (m *Model) AppendFrame(dst, plain []byte, last bool) []byte {
	start := len(dst)
	tag := len(plain)<<3 | kindStored<<1
	if last {
		tag |= 1
	}
	dst = append(binary.AppendUvarint(dst, uint64(tag)), plain...)
	m.sum = checksum(m.sum, dst[start:])
	return binary.LittleEndian.AppendUint32(dst, m.sum)
}

// Cut returns how much of a full buffer goes into a frame.
func Cut(plain []byte) int { return len(plain) }
