// Package core is the default dense code: its model, range coder and frames.
//
// Servers, Go clients and browsers all run this package. For browsers it is
// built with the tag "freestanding" and the Go runtime is then cut out of the
// module, so everything that decoding reaches must do without the heap,
// initialised globals, string constants, interfaces and closures.
// docs/format.md specifies what it computes.
package core

import "encoding/binary"

// A message is a header followed by frames, the last of which says so.
const (
	Magic      = 0xDE
	Version    = 1
	HeaderSize = 6 // magic, version, and the sum of the base state

	// MaxPlain is the most plain bytes that one frame holds.
	MaxPlain = 1 << 16
	// MaxFrame is the most bytes that one frame takes on the wire.
	MaxFrame = 2*maxLengthSize + maxPayload + checkSize

	maxPayload    = MaxPlain + 64
	maxLengthSize = 3
	checkSize     = 4
)

// Kinds of frame.
const (
	kindCoded   = 0 // range-coded tokens, which the model learns
	kindStored  = 1 // plain bytes, which it does not
	kindRestart = 2 // plain bytes, after which the model is blank
)

// Status is the outcome of reading untrusted input. Failures are negative so
// that they can share a WebAssembly result with a length.
type Status int32

// The statuses.
const (
	OK         Status = 0
	Corrupt    Status = -1
	BadVersion Status = -2
	WrongBase  Status = -3
)

// Frame is what the first bytes of a frame say about it.
type Frame struct {
	Size  int  // bytes on the wire, from the first length to the check; 0 if not known yet
	Plain int  // bytes that it decodes to
	Last  bool // whether it ends the message

	kind    int
	payload int // where the payload starts
}

// CheckHeader reports whether a message with this header can be decoded by m.
func (m *Model) CheckHeader(header []byte) Status {
	switch {
	case len(header) < HeaderSize || header[0] != Magic:
		return Corrupt
	case header[1] != Version:
		return BadVersion
	case binary.LittleEndian.Uint32(header[2:]) != m.sum:
		return WrongBase
	}
	return OK
}

// ParseFrame reads the lengths at the start of b. While b is too short to hold
// them, it returns OK and a Frame whose Size is 0.
func ParseFrame(b []byte) (Frame, Status) {
	tag, n, status := parseLength(b)
	if n == 0 {
		return Frame{}, status
	}
	f := Frame{Plain: tag >> 3, Last: tag&1 != 0, kind: tag >> 1 & 3, payload: n}
	if f.Plain > MaxPlain || f.kind > kindRestart || f.Plain == 0 && (!f.Last || f.kind != kindStored) {
		return Frame{}, Corrupt
	}
	size := f.Plain
	if f.kind == kindCoded {
		if size, n, status = parseLength(b[n:]); n == 0 {
			return Frame{}, status
		}
		if size > maxPayload {
			return Frame{}, Corrupt
		}
		f.payload += n
	}
	f.Size = f.payload + size + checkSize
	return f, OK
}

// parseLength reads a base-128 number in its shortest form. The size is 0 if
// the number is incomplete or malformed.
func parseLength(b []byte) (value, size int, status Status) {
	for i := range maxLengthSize {
		if i == len(b) {
			return 0, 0, OK
		}
		value |= int(b[i]&0x7F) << (7 * i)
		if b[i] < 0x80 {
			if i > 0 && b[i] == 0 {
				break
			}
			return value, i + 1, OK
		}
	}
	return 0, 0, Corrupt
}

// DecodeFrame decodes the frame f, held in wire, into out[:f.Plain] and checks
// it. After a failure neither out nor the model may be used.
func (m *Model) DecodeFrame(f Frame, wire []byte, out *Text) Status {
	body := wire[:f.Size-checkSize]
	payload := body[f.payload:]
	sum := checksum(m.sum, body)
	if f.kind == kindCoded {
		if !m.decode(payload, out, uint32(f.Plain)) {
			return Corrupt
		}
		sum = checksum(sum, out[:f.Plain])
	} else {
		copy(out[:], payload)
	}
	if sum != binary.LittleEndian.Uint32(wire[len(body):]) {
		return Corrupt
	}
	if f.kind == kindRestart {
		m.Blank()
	}
	m.sum = sum
	return OK
}
