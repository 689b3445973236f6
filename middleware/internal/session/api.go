package session

import (
	"context"
	"errors"
	"time"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/middleware/internal/cache"
)

// Defaults and limits for Config.
const (
	DefaultMemory = cache.DefaultMemory
	// MinMemory is the least budget that is of any use.
	MinMemory  = cache.MinMemory
	DefaultTTL = time.Hour
)

// Config sets up a Store. Zero fields take their defaults.
type Config struct {
	// Cache is the budget, and where sessions rest. It serves one Store.
	Cache *cache.Cache
	// Memory is the budget of a cache of the Store's own, if Cache is nil.
	Memory int64
	// TTL is how long a session outlives its last request.
	TTL time.Duration
	// Shared, if set, lets other servers continue this one's sessions.
	Shared Shared
}

// Shared keeps one log of opaque records per key, for several servers to read.
// Records are numbered from 0. It may lose or damage them, which costs
// compression only. Responses wait for its methods, so they must give up
// quickly, and be safe for concurrent use.
type Shared interface {
	// Append adds a record and returns its number. It then drops the oldest of
	// the earlier records until the log holds at most keep bytes, and has the
	// log expire after ttl.
	Append(ctx context.Context, key string, record []byte, keep int, ttl time.Duration) (int64, error)
	// Read returns the records numbered from and up, and the number that the
	// next will get. If from is past that number, the log was lost and begun
	// again, and Read returns all of it. An absent log is empty.
	Read(ctx context.Context, key string, from int64) (records [][]byte, next int64, err error)
}

// Request describes the response that is about to be encoded.
type Request struct {
	// ID and Name are the client's offer, both empty if it has no state yet.
	ID, Name string
	// Owner is what the session is bound to: the host and the user's identity.
	// Only a hash of it is kept.
	Owner string
	// Identified says that Owner names a user, and not just a host.
	Identified bool
	// Seal asks for Response.Key.
	Seal bool
	// Addr is the client's IP address, with or without a port, or any other
	// label by which clients share the server fairly.
	Addr string
	// Code is a new session's code; nil means the default. An offered session in
	// another code does not go on, unless that is the default and this is Blank.
	Code *sessioncode.Code
	// Learn says whether the response may be kept and define a child state.
	Learn bool
}

// The reasons for which Begin declines. The response then goes out in another
// coding, and the client's session stays valid.
var (
	ErrFull = errors.New("session: the memory budget is spent")
	ErrBusy = errors.New("session: the limit on concurrent responses, rebuild work or waiting for the disk is reached")
)

// Stats describes a Store at one moment. Counts run from its creation.
type Stats struct {
	Budget int64
	Bytes  int64 // all that is held against it now, by the Store and by others

	New, Active, Idle                int   // sessions: not yet returned to, awake, resting
	NewBytes, ActiveBytes, IdleBytes int64 // what they hold in memory
	InFlight                         int   // responses being encoded

	Created      int64 // sessions
	Evicted      int64 // sessions dropped to make room
	Expired      int64 // sessions dropped for their age
	Misses       int64 // offers of a state that was not found
	Declined     int64 // calls of Begin that failed
	Rebuilds     int64 // states rebuilt by decoding past messages
	RebuiltBytes int64 // plain bytes decoded for that
	SharedErrors int64 // failed calls of Shared, and damaged records

	CacheBytes, DiskBytes, DiskErrors int64 // the cache's Values, Disk and DiskErrors
}

// codeFor returns the code in which the request may continue a session whose code
// has that name, or nil.
func (req *Request) codeFor(name string) *sessioncode.Code {
	switch {
	case name == req.Code.Name:
		return req.Code
	case name == sessioncode.Default.Name && req.Code == sessioncode.Blank:
		return sessioncode.Default
	}
	return nil
}
