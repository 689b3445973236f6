package codes

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/encoding/internal/core"
	"github.com/densehttp/dense/encoding/internal/stream"
	"github.com/densehttp/dense/encoding/internal/wire"
)

// The memory limits of sessions. They are part of the format, since a receiver
// refuses a message that passes them.
const (
	wordSessionMemory   = 2 << 20 // about 27,000 words
	phraseSessionMemory = 6 << 20 // about 150,000 words of text
)

// A saved State is the magic byte, savedMark, the code, the version, the
// state's sum, the model, and a checksum of all that.
const (
	savedMark = 0xFF
	savedHead = 8
	savedTail = 4
)

// State is what one side has learned from a series of messages in a one-pass
// code. It follows the rules of [encoding.State]: encoding or decoding a
// message advances it in place and leaves the same State, and a message that
// fails or is abandoned leaves it unusable until CopyFrom or UnmarshalBinary.
//
// So that either side can go on as the sender, a State keeps counts even for
// DLETDC. [NewReader] and package search use the receiver that keeps none.
type State struct{ session *stream.Session }

// NewState returns the initial state of a one-pass code. The first message
// against it can also be read without a State.
func NewState(code Code) (*State, error) {
	scheme, err := code.scheme()
	if err != nil {
		return nil, err
	}
	if !code.OnePass() {
		return nil, fmt.Errorf("dense: %s is a two-pass code, and keeps nothing between messages", code)
	}
	memory := wordSessionMemory
	if code == DV2V {
		memory = phraseSessionMemory
	}
	return &State{stream.NewSession(scheme, memory)}, nil
}

// NewWriter returns a Writer that encodes one message against s, and advances it.
func (s *State) NewWriter(w io.Writer) *Writer {
	return &Writer{stream.NewOnePassWriter(w, s.session)}
}

// NewReader returns a Reader of one message that was encoded against a State
// equal to s. It advances s.
func (s *State) NewReader(r io.Reader) *Reader {
	return &Reader{stream: stream.NewReader(r, s.session)}
}

// CopyFrom makes s a copy of src, in the memory that s already holds where
// that is enough. Any number of goroutines may copy from a State at once.
func (s *State) CopyFrom(src *State) {
	if s == src {
		return
	}
	model := s.session.Model
	if s.session.Scheme != src.session.Scheme {
		model = src.session.Scheme.NewModel()
	}
	*s.session = *src.session
	model.CopyFrom(src.session.Model)
	if s.session.Model = model; s.Size() > s.MaxSize() {
		// Each part has kept the room of its largest contents so far.
		s.session.Model = src.session.Scheme.NewModel()
		s.session.Model.CopyFrom(src.session.Model)
	}
}

// Size returns the bytes of memory that s holds.
func (s *State) Size() int { return s.session.Model.Size() }

// MaxSize bounds Size and the length of the saved State, however long the
// session: the vocabulary starts afresh when it is full.
func (s *State) MaxSize() int { return 3 * s.session.Memory }

// MarshalBinary saves s in a versioned, checksummed form. The result holds the
// words of past messages, so guard it as you would guard them.
func (s *State) MarshalBinary() ([]byte, error) {
	session := s.session
	if session.Busy {
		return nil, encoding.ErrUnfinished
	}
	data := []byte{core.Magic, savedMark, session.Scheme.ID, stream.Version}
	data = session.Model.Save(binary.LittleEndian.AppendUint32(data, session.Sum))
	return binary.LittleEndian.AppendUint32(data, stream.Checksum(0, data)), nil
}

// UnmarshalBinary restores a saved State of the same code. On an error, which
// is encoding.ErrCorrupt or encoding.ErrVersion, s is unchanged.
func (s *State) UnmarshalBinary(data []byte) error {
	scheme, end := s.session.Scheme, len(data)-savedTail
	switch {
	case end < savedHead || len(data) > s.MaxSize() || data[0] != core.Magic || data[1] != savedMark:
		return encoding.ErrCorrupt
	case data[3] != stream.Version:
		return encoding.ErrVersion
	case data[2] != scheme.ID || stream.Checksum(0, data[:end]) != binary.LittleEndian.Uint32(data[end:]):
		return encoding.ErrCorrupt
	}
	session := stream.NewSession(scheme, s.session.Memory)
	session.Sum = binary.LittleEndian.Uint32(data[4:])
	// The last frame may have taken the model past its limit.
	memory := session.Memory + stream.MaxGrowth*stream.FrameSize(session.Memory)
	src := wire.NewReader(data[savedHead:end])
	if session.Model.Load(src, memory); !src.Done() || session.Model.Full(memory) {
		return encoding.ErrCorrupt
	}
	*s.session = *session
	return nil
}
