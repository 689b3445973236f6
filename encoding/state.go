package encoding

import (
	"slices"

	"github.com/densehttp/dense/encoding/internal/core"
)

// MaxStateSize bounds State.Size and the length of a saved State, however long
// the session or its messages.
const MaxStateSize = core.MaxSize

// State is what one side of a session has learned from the messages so far.
// Encoding or decoding a message advances it in place, and both leave the same
// State, so a sender's State can be rebuilt by decoding what it sent.
//
// A message that fails or is abandoned leaves the State unusable until Reset,
// CopyFrom or UnmarshalBinary. Fork it first to be able to go back.
//
// The zero State is the initial state. Any number of goroutines may fork, copy
// from or save a State at once, as long as none advances it.
type State struct {
	model *core.Model // nil in the initial and the blank state, until a message needs it
	blank bool        // a nil model stands for the blank state
	busy  bool        // a message has begun and not ended
}

// NewState returns the initial state, which knows common markup and English.
func NewState() *State { return new(State) }

// NewBlankState returns a state that knows nothing, from which a browser's
// sessions start. They send more at first, but their decoder is half the size.
// Both sides must start alike, and Reset leads to the initial state, not this one.
func NewBlankState() *State { return &State{blank: true} }

// Fork returns an independent copy of s.
func (s *State) Fork() *State {
	fork := new(State)
	fork.CopyFrom(s)
	return fork
}

// CopyFrom makes s a copy of src, in the memory that s already holds where that is enough.
func (s *State) CopyFrom(src *State) {
	if s == src {
		return
	}
	s.busy, s.blank = src.busy, src.blank
	if s.model == nil {
		if src.model == nil {
			return
		}
		s.model = new(core.Model)
	}
	s.model.CopyFrom(src.view())
}

// Reset returns s to the initial state. It keeps its memory for reuse.
func (s *State) Reset() { s.CopyFrom(new(State)) }

// Size returns the bytes of memory that s holds.
func (s *State) Size() int {
	if s.model == nil {
		return 0
	}
	return s.model.Size()
}

// MarshalBinary saves s in a versioned, checksummed form. The result holds the
// text of past messages, so guard it as you would guard them.
func (s *State) MarshalBinary() ([]byte, error) { return s.AppendBinary(nil) }

// AppendBinary appends to b what MarshalBinary returns. It implements
// encoding.BinaryAppender of the standard library.
func (s *State) AppendBinary(b []byte) ([]byte, error) {
	if s.busy {
		return nil, ErrUnfinished
	}
	model := s.view()
	n := model.SnapshotSize()
	b = slices.Grow(b, n)
	model.Save(b[len(b):][:n])
	return b[:len(b)+n], nil
}

// UnmarshalBinary restores a State that MarshalBinary saved, in the memory that s
// already holds where that is enough. On an error, which is ErrCorrupt or
// ErrVersion, s is unchanged.
func (s *State) UnmarshalBinary(data []byte) error {
	model := s.model
	if model == nil {
		model = new(core.Model)
	}
	if err := statusError(model.Load(data)); err != nil {
		return err
	}
	s.model, s.busy = model, false
	return nil
}

// view returns the model for reading only.
func (s *State) view() *core.Model {
	switch {
	case s.model != nil:
		return s.model
	case s.blank:
		return core.Empty()
	}
	return core.Initial()
}

// begin claims s for one message.
func (s *State) begin() error {
	if s.busy {
		return ErrUnfinished
	}
	if s.model == nil {
		start := s.view()
		s.model = new(core.Model)
		s.model.CopyFrom(start)
	}
	s.busy = true
	return nil
}

// holder gives an Encoder or Decoder the caller's State or, failing that, its own.
type holder struct {
	state *State
	own   State
}

func (h *holder) hold(s *State) {
	if s == nil {
		h.own.Reset()
		s = &h.own
	}
	h.state = s
}
