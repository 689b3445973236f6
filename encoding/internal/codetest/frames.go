package codetest

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// This file reads the format from its specification, and not through package
// stream, so that each checks the other.

const headerSize, checkSize = 7, 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Frame is a frame of a message.
type Frame struct {
	Flags   byte
	Payload []byte
	end     int // where its check starts
}

// Frames returns the frames of a message, as far as they are complete.
func Frames(message []byte) (frames []Frame) {
	for at := headerSize; at < len(message); {
		_, a := binary.Uvarint(message[at+1:])
		if a <= 0 {
			break
		}
		size, b := binary.Uvarint(message[at+1+a:])
		start := at + 1 + a + b
		if b <= 0 || size > uint64(len(message)) || start+int(size)+checkSize > len(message) {
			break
		}
		end := start + int(size)
		frames = append(frames, Frame{message[at], message[start:end], end})
		at = end + checkSize
	}
	return frames
}

// Reseal returns a message with its checks made right, so that damage to it
// reaches the decoders.
func Reseal(message []byte) []byte {
	message = slices.Clone(message)
	sum, start := uint32(0), 0
	for _, f := range Frames(message) {
		sum = crc32.Update(sum, castagnoli, message[start:f.end])
		binary.LittleEndian.PutUint32(message[f.end:], sum)
		start = f.end + checkSize
	}
	return message
}

// ResealState does the same for a saved state.
func ResealState(saved []byte) []byte {
	body := slices.Clone(saved[:max(0, len(saved)-checkSize)])
	return binary.LittleEndian.AppendUint32(body, crc32.Checksum(body, castagnoli))
}
