package sessioncode

import (
	"io"

	"github.com/densehttp/dense/encoding/codes"
)

// publishedCode adapts one of the published one-pass codes.
func publishedCode(code codes.Code) *Code {
	newState := func() *codes.State {
		state, err := codes.NewState(code)
		if err != nil {
			panic(err) // only for a two-pass code, which the table of codes does not hold
		}
		return state
	}
	return &Code{
		Name:    string(code),
		MaxSize: newState().MaxSize(),
		New:     func() State { return publishedState{newState()} },
	}
}

type publishedState struct{ *codes.State }

func (s publishedState) CopyFrom(src State) { s.State.CopyFrom(src.(publishedState).State) }

func (s publishedState) AppendBinary(b []byte) ([]byte, error) {
	data, err := s.MarshalBinary()
	return append(b, data...), err
}

func (s publishedState) NewWriter(w io.Writer) Writer { return s.State.NewWriter(w) }

func (s publishedState) NewReader(r io.Reader, limit int64) io.Reader {
	reader := s.State.NewReader(r)
	reader.SetLimit(limit)
	return reader
}
