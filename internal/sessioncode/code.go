// Package sessioncode lets HTTP sessions use any adaptive code through one interface.
package sessioncode

import "io"

// Code is a code that can carry a session. Its errors for bad input match
// those of package encoding.
type Code struct {
	// Name is what a client asks for. The default code's name is empty.
	Name string
	// MaxSize bounds State.Size and the length of a saved state.
	MaxSize int
	// New returns the initial state.
	New func() State
}

// State is what one side has learned. It follows the rules of encoding.State:
// messages advance it in place, encoding and decoding a message leave equal
// states, and an unfinished message spoils it until it is overwritten.
type State interface {
	// CopyFrom makes the state a copy of src, which is of the same Code.
	CopyFrom(src State)
	// Size returns the bytes of memory that the state holds.
	Size() int
	MarshalBinary() ([]byte, error)
	// AppendBinary and UnmarshalBinary make no garbage in Default and Blank,
	// once b and the state have grown large enough.
	AppendBinary(b []byte) ([]byte, error)
	UnmarshalBinary(data []byte) error
	// NewWriter starts one message.
	NewWriter(w io.Writer) Writer
	// NewReader reads one message of at most limit plain bytes (0 for any
	// number). It returns io.EOF only once the state has advanced.
	NewReader(r io.Reader, limit int64) io.Reader
}

// Writer encodes one message. Close ends it.
type Writer interface {
	io.WriteCloser
	Flush() error
}
