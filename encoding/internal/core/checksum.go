//go:build !freestanding

package core

import "hash/crc32"

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func fillCRCTable() {}

// checksum continues a CRC-32C.
func checksum(sum uint32, b []byte) uint32 { return crc32.Update(sum, castagnoli, b) }
