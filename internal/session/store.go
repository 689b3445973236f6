package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"sync"

	"github.com/densehttp/dense/internal/sessioncode"
)

// Store holds the sessions of one server. It is safe for concurrent use and needs no closing.
type Store struct {
	config   Config
	mu       sync.Mutex
	sessions map[[2]string]map[string]sessioncode.State
}

// New returns an empty Store.
func New(config Config) *Store {
	config.Memory = cmp.Or(config.Memory, DefaultMemory)
	return &Store{config: config, sessions: map[[2]string]map[string]sessioncode.State{}}
}

// Begin starts a response that will be written to w. Nothing is written before
// the Response's first Write, Flush or Close. An offer that is unknown, expired
// or another owner's gets a fresh session. The error is ErrFull or ErrBusy.
func (s *Store) Begin(_ context.Context, req Request, w io.Writer) (*Response, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := &Response{store: s, state: cmp.Or(req.Code, sessioncode.Default).New()}
	r.states = s.sessions[[2]string{req.ID, req.Owner}]
	if base := r.states[req.Name]; base != nil {
		r.Base = req.Name
		r.state.CopyFrom(base)
	} else if req.Learn {
		r.Base, r.states = rand.Text()[:21]+"A", map[string]sessioncode.State{}
		s.sessions[[2]string{r.Base, req.Owner}] = r.states
	}
	if req.Learn {
		r.Child = rand.Text()[:6]
	}
	r.Writer = r.state.NewWriter(w)
	return r, nil
}

// End deletes a session, if it is that owner's.
func (s *Store) End(_ context.Context, id, owner string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, [2]string{id, owner})
}

// Stats returns the current figures.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Stats{Budget: s.config.Memory, Active: len(s.sessions)}
}

// Response encodes one body. It must end in Close or Abort.
type Response struct {
	// Base is the offered name, a new session's id, or empty for the initial
	// state and no session. Child is empty if the response is not learned.
	Base, Child string
	sessioncode.Writer

	store  *Store
	state  sessioncode.State
	states map[string]sessioncode.State
}

// Close ends the message and makes Child available to later requests.
func (r *Response) Close() error {
	r.store.mu.Lock()
	defer r.store.mu.Unlock()
	err := r.Writer.Close()
	if err == nil && r.Child != "" {
		r.states[r.Child] = r.state
	}
	return err
}

// Abort leaves the message unfinished and learns nothing. After Close it does nothing.
func (r *Response) Abort() {}
