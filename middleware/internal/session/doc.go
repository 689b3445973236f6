// Package session is the server's store of per-client compression states.
//
// A session is a tree of named states. Each node keeps the message that leads to
// it from its parent, so any state can be rebuilt by decoding a path. That log is
// the session, and other servers follow it by reading the same messages. States,
// each a hundred times the size of a message, only save that work.
//
// A session is awake while it is in use: its tree and a few whole states are on
// the heap. Otherwise it rests in the cache, as its log and, once that would take
// longer to decode, a packed state. The Store keeps nothing of a resting session,
// and the cache alone decides which are dropped or go to disk.
//
// Whoever uses a session pins it, which keeps it awake, and then takes its lock.
// That is never held across a handler, a client's connection or the shared store.
// The Store's lock is taken second, and the cache's last.
//
// limits.go holds every bound, and docs/sessions.md explains them to operators.
package session
