//go:build freestanding

package core

import "encoding/binary"

// castagnoli is the CRC-32C polynomial, bits reversed.
const castagnoli = 0x82F63B78

// crcTable[k][b] is the remainder of the byte b followed by k zero bytes.
var crcTable [4][256]uint32

func fillCRCTable() {
	for b := range 256 {
		r := uint32(b)
		for k := range crcTable {
			for range 8 {
				r = r>>1 ^ castagnoli&-(r&1)
			}
			crcTable[k][b] = r
		}
	}
}

// checksum continues a CRC-32C. hash/crc32 needs the runtime, so it cannot
// serve here.
func checksum(sum uint32, b []byte) uint32 {
	t := &crcTable
	r := ^sum
	for ; len(b) >= 4; b = b[4:] {
		r ^= binary.LittleEndian.Uint32(b)
		r = t[3][byte(r)] ^ t[2][byte(r>>8)] ^ t[1][byte(r>>16)] ^ t[0][byte(r>>24)]
	}
	for _, c := range b {
		r = r>>8 ^ t[0][byte(r)^c]
	}
	return ^r
}
