package session

import "time"

// Work is counted in plain bytes to decode, plus messageWork for each message.
const messageWork = 1 << 10

// extent is the size of a stretch of log, in memory and in work to decode it.
type extent struct{ bytes, work int64 }

func (e extent) plus(o extent) extent  { return extent{e.bytes + o.bytes, e.work + o.work} }
func (e extent) minus(o extent) extent { return extent{e.bytes - o.bytes, e.work - o.work} }
func (e extent) times(n int64) extent  { return extent{n * e.bytes, n * e.work} }
func (e extent) exceeds(o extent) bool { return e.bytes > o.bytes || e.work > o.work }

// stride bounds a session's log. A larger message is learned but not logged. After
// one stride the log gets a packed state to start from, and after two it is cut
// even without. The other bounds on a log follow from it.
var (
	stride       = extent{bytes: 1 << 20, work: 12 << 20}
	maxRebuild   = 3 * stride.work  // for one request
	maxTreeBytes = 4 * stride.bytes // with all its branches
)

const (
	maxLeaves = 64 // branches of one session
	// grace is for how many generations a state is expected to be named again,
	// by requests that were sent before its successors arrived.
	grace = 8

	// Packing a state takes about as long as decoding text of 1/packRatio its size.
	packRatio = 16
	// rebuildRate is the decoding, in bytes a second and core, that the server
	// does beyond what sessions have earned. It is about an eighth of a core.
	rebuildRate = 8 << 20

	restAfter = time.Minute     // an unused session rests, however much room there is
	newTTL    = 5 * time.Minute // one whose client has not come back is dropped
	// Newcomers are declined rather than push out a session used this recently.
	newGrace, returnedGrace = 5 * time.Second, 2 * time.Minute
)

// awakeShare is what awake sessions and responses in flight may hold before the
// unused ones rest: more while the cache has little else to do with its memory.
func awakeShare(budget, values int64) int64 { return (budget - values) / 8 }

// flightEighths is the part of working memory that each party may hold in
// responses under way. Each is allowed one response, however large.
var flightEighths = [...]int64{everybody: 6, oneAddress: 5, oneSession: 2, newcomers: 2, passersBy: 2}

// What is charged for things too small to measure one by one.
const (
	sessionOverhead  = 1024
	nodeOverhead     = 176       // with its entry in the table of names
	responseOverhead = 144 << 10 // the encoder's frame buffers
	freshStateSize   = 448 << 10 // assumed until a state exists
)
