package session

import "time"

// Work is counted in plain bytes to decode, plus messageWork for each message.
const messageWork = 1 << 10

// extent is the size of a stretch of log, in memory and in work to decode it.
type extent struct{ bytes, work int64 }

func (e extent) plus(o extent) extent  { return extent{e.bytes + o.bytes, e.work + o.work} }
func (e extent) minus(o extent) extent { return extent{e.bytes - o.bytes, e.work - o.work} }
func (e extent) exceeds(o extent) bool { return e.bytes > o.bytes || e.work > o.work }

// Bounds on one session's log.
var (
	// A larger message is learned but not logged: its child lives only as a state.
	maxMessage = extent{bytes: 1 << 20, work: 12 << 20}
	// Past longLog a session sets a state aside, to start its log from.
	longLog = extent{bytes: 1 << 20, work: 12 << 20}
	// Past maxLog it cuts its log even if there was no room for that state.
	maxLog = extent{bytes: 2 << 20, work: 20 << 20}
)

// Bounds on one session.
const (
	maxTreeBytes = 4 << 20  // the log with all its branches
	maxRebuild   = 32 << 20 // work for one request
	maxLeaves    = 64       // branches
	maxInFlight  = 32       // responses at once

	// grace is for how many generations a state is expected to be named again,
	// by requests that were sent before its successors arrived.
	grace = 8

	// A checkpoint doubles a session's memory, so it is kept only for the grace
	// after a fork. A client that has forked on this many occasions keeps one
	// while it is awake, moved up whenever it lags by maxLag of work.
	habitualForks = 2
	maxLag        = 1 << 20
)

// Rates of rebuild work, in bytes a second, and their bursts. One core decodes
// some 100 MB a second.
const (
	maxCredit = 8 << 20 // earned by a session's own messages, and spent first

	sessionRate, sessionBurst = 1 << 20, maxRebuild
	lateReserve               = sessionBurst / 8 * 7 // the part of that which late requests leave alone
	// The rates below are per core.
	addrRate, addrBurst = 16 << 20, 4 * maxRebuild
	// churn is the waking of sessions that were put to sleep to make room.
	churnRate, churnBurst = 6 << 20, maxRebuild
)

// Ages.
const (
	restAfter  = time.Second     // an active session may be put to sleep to make room
	sleepAfter = time.Minute     // it is put to sleep in any case
	staleAfter = 2 * time.Minute // an idle session may be dropped to make room
	newGrace   = 5 * time.Second // a new session may be dropped for a newer one
	newTTL     = 5 * time.Minute // it is dropped in any case
	sweepEvery = 10 * time.Second
)

// What the books charge for things too small to measure one by one.
const (
	sessionOverhead  = 1024      // with an address's books, as it may have its own
	nodeOverhead     = 176       // with its entry in the table of names
	responseOverhead = 144 << 10 // the encoder's frame buffers
	freshStateSize   = 448 << 10 // assumed until a state exists
)

// sharedLogBytes is how much of a session's log the shared store keeps.
const sharedLogBytes = 2 << 20

// shares divides the budget.
type shares struct {
	// live is all that may be held. The rest of the budget is the garbage
	// collector's, which by default lets the heap grow to twice what is live.
	live int64
	// entry is how full the store may be and still take in a session that is
	// not active. Active sessions grow and fork in what is left.
	entry int64

	newMax, newMin    int64 // new sessions: at most, and under pressure
	idleFull, idleMax int64 // idle sessions: where newcomers are declined, and at most
	flight            int64 // responses in flight, which need room to grow
	addrFlight        int64 // those of one address
	sessionFlight     int64 // those of one session
	strangerFlight    int64 // those that continue no session
	passingFlight     int64 // those that begin none either, which may be endless streams
	hog               int64 // what an address may hold and not be first to give way
	pool              int64 // states kept for reuse
}

func divide(budget int64) shares {
	live := budget / 8 * 5
	return shares{
		live: live, entry: live / 8 * 7,
		newMax: live / 4, newMin: live / 16,
		idleFull: live / 2, idleMax: live / 8 * 5,
		flight: live / 8 * 7, addrFlight: live / 16 * 9, sessionFlight: live / 4,
		strangerFlight: live / 4, passingFlight: live / 16 * 3,
		hog: live / 4, pool: live / 8,
	}
}
