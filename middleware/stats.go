package middleware

// Stats describes a Middleware's sessions and memory at one moment. Counts of events run
// from its creation.
type Stats struct {
	Budget int64 // Options.Memory
	Bytes  int64 // all that is held against it now

	New, Active, Idle                int   // sessions: not yet returned to, awake, resting
	NewBytes, ActiveBytes, IdleBytes int64 // what they hold in memory
	InFlight                         int   // dense responses being encoded

	Created      int64 // sessions
	Evicted      int64 // sessions dropped to make room
	Expired      int64 // sessions dropped for their age
	Misses       int64 // offers of a state that was not found
	Declined     int64 // offers turned down for lack of memory or for a limit
	Rebuilds     int64 // states rebuilt by decoding past responses
	RebuiltBytes int64 // plain bytes decoded for that
	StoreErrors  int64 // failed calls of Options.Store, and damaged records

	OffHeapBytes int64 // the part of Bytes that GOMEMLIMIT does not see: resting sessions, dictionaries and assets
	DiskBytes    int64 // what is in Options.CacheDir
	DiskErrors   int64 // reads and writes there that failed or took too long
	Compressing  int   // bodies that wait for, or are in, background compression
}

// Stats returns the current figures.
func (m *Middleware) Stats() Stats {
	s := m.sessions.Stats()
	return Stats{
		Budget: s.Budget, Bytes: s.Bytes,
		New: s.New, Active: s.Active, Idle: s.Idle,
		NewBytes: s.NewBytes, ActiveBytes: s.ActiveBytes, IdleBytes: s.IdleBytes,
		InFlight: s.InFlight,
		Created:  s.Created, Evicted: s.Evicted, Expired: s.Expired,
		Misses: s.Misses, Declined: s.Declined,
		Rebuilds: s.Rebuilds, RebuiltBytes: s.RebuiltBytes,
		StoreErrors:  s.SharedErrors,
		OffHeapBytes: s.CacheBytes, DiskBytes: s.DiskBytes, DiskErrors: s.DiskErrors,
		Compressing: m.once.Pending(),
	}
}
