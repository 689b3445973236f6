// Package session is the server's store of per-client compression states.
//
// A session is a tree of named states. Each node keeps the message that leads
// to it from its parent, so any state can be rebuilt by decoding a path. That
// log is the session; the states themselves, each a hundred times the size of
// a message, are a cache over it:
//
//   - A client that keeps naming the newest state has it advanced in place.
//   - A second request for the same state gets a copy of a checkpoint,
//     brought forward by decoding.
//   - A session that is new, or has gone idle, keeps no state at all.
//   - Other servers follow a session by reading the same messages.
//
// A session's lock guards its tree and is held only while computing, never
// across a handler, a client's connection or the shared store. The Store's lock
// guards the books. It is taken second, so code that holds it reaches for a
// session with TryLock and passes over those in use.
//
// limits.go holds every bound, and docs/sessions.md explains them to operators.
package session
