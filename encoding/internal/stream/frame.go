// Package stream is the message format of the published codes: a header, and
// frames that are checked before they are used. docs/codes-format.md specifies it.
package stream

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/densehttp/dense/encoding/internal/codeword"
	"github.com/densehttp/dense/encoding/internal/core"
	"github.com/densehttp/dense/encoding/internal/onepass"
	"github.com/densehttp/dense/encoding/internal/wire"
)

const (
	// Version is that of the format, for messages and for saved states.
	Version = 1
	// headerSize counts the magic byte, the code, the version and the base.
	headerSize = 7
	// firstID is the lowest second byte of a published code's message. The
	// default code has its version there.
	firstID   = 0x80
	checkSize = 4

	// MaxText is the most text that one frame holds.
	MaxText = 1 << 16
	// maxExpansion bounds a payload by its text: a byte can be a token of its
	// own, with the longest codeword and a spelling.
	maxExpansion = codeword.MaxLen + 2

	// MaxMemory is the highest memory limit that a sender may choose.
	MaxMemory = 1 << 30
)

// The bits of a frame's first byte.
const (
	flagLast    = 1 << iota // the message ends here
	flagLineEnd             // the text ends with a line feed
	flagRestart             // the model is forgotten before this frame
	flagModel               // the payload is part of a two-pass code's model
	flagStored              // the payload is the text, which a one-pass code does not learn
	flagsEnd
)

// Frame is a frame of coded text whose check has passed.
type Frame struct {
	Payload []byte
	Size    int  // of the text
	LineEnd bool // the text ends with a line feed
	Stored  bool // the payload is the text
	Last    bool
}

// Session is what a one-pass code carries from one message to the next.
type Session struct {
	Scheme *Scheme
	Model  onepass.Model
	Memory int    // the limit past which the Model starts afresh
	Sum    uint32 // the check of the latest frame, which identifies the state
	Busy   bool   // a message has begun and not ended
}

// NewSession returns the initial state of a one-pass code.
func NewSession(scheme *Scheme, memory int) *Session {
	return &Session{Scheme: scheme, Model: scheme.NewModel(), Memory: memory}
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum continues a CRC-32C.
func Checksum(sum uint32, b []byte) uint32 { return crc32.Update(sum, castagnoli, b) }

func appendHeader(dst []byte, scheme *Scheme, base uint32) []byte {
	return binary.LittleEndian.AppendUint32(append(dst, core.Magic, scheme.ID, Version), base)
}

func appendFrameHead(dst []byte, flags byte, size, payload int) []byte {
	return wire.AppendInt(wire.AppendInt(append(dst, flags), size), payload)
}

func endsLine(text []byte) bool { return len(text) > 0 && text[len(text)-1] == '\n' }
