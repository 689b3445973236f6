package middleware

import (
	"maps"
	"net/http"
	"sync"
)

// sniffLength is how much of a body http.DetectContentType reads.
const sniffLength = 512

// held is the start of a response that is too short to decide on yet.
type held struct {
	body []byte
	// fields is the header map as it was at WriteHeader. net/http ignores later
	// changes, or takes them as trailers, and holding must not alter that.
	fields http.Header
	late   http.Header
}

var heldPool = sync.Pool{New: func() any {
	return &held{body: make([]byte, 0, sniffLength), fields: http.Header{}, late: http.Header{}}
}}

func hold(h http.Header) *held {
	s := heldPool.Get().(*held)
	maps.Copy(s.fields, h)
	return s
}

// rewind puts h back as it was at WriteHeader.
func (s *held) rewind(h http.Header) {
	for name, values := range h {
		if was := s.fields[name]; len(was) != len(values) || (len(was) > 0 && &was[0] != &values[0]) {
			s.late[name] = values
			delete(h, name)
		}
	}
	maps.Copy(h, s.fields)
}

// replay makes the later changes again, once the fields have gone out.
func (s *held) replay(h http.Header) { maps.Copy(h, s.late) }

func (s *held) release() {
	s.body = s.body[:0]
	clear(s.fields)
	clear(s.late)
	heldPool.Put(s)
}
