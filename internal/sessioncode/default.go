package sessioncode

import (
	"io"

	"github.com/densehttp/dense/encoding"
)

// Default is the code of package encoding.
var Default = &Code{
	MaxSize: encoding.MaxStateSize,
	New:     func() State { return new(defaultState) },
}

// Blank is Default begun without the primer, which a browser then need not download.
var Blank = &Code{
	Name:    "b",
	MaxSize: encoding.MaxStateSize,
	New:     func() State { return &defaultState{*encoding.NewBlankState()} },
}

type defaultState struct{ encoding.State }

func (s *defaultState) CopyFrom(src State) { s.State.CopyFrom(&src.(*defaultState).State) }

func (s *defaultState) NewWriter(w io.Writer) Writer { return encoding.NewEncoder(w, &s.State) }

func (s *defaultState) NewReader(r io.Reader, limit int64) io.Reader {
	d := encoding.NewDecoder(r, &s.State)
	d.SetLimit(limit)
	return d
}
