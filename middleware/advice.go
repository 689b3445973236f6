package middleware

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
)

// Advice names something in a site's traffic that costs bytes or puts its users at risk.
type Advice struct {
	// Kind is one of "no-store", "no-transform", "identity", "renewed-cookie",
	// "policy", "plain-http", "hidden-host" and "budget". A later release may add some.
	Kind string
	// Problem says what was seen and what to do, in a sentence or two.
	Problem string
	// Flag is the cure as flags of "dense proxy", and Option as fields of
	// Options. Either is empty if the cure lies elsewhere. Like Problem, they
	// are for people to read, and their wording may change.
	Flag, Option string
	// Responses counts those affected so far, and Bytes estimates what the cure
	// would have saved on them.
	Responses, Bytes int64
}

// adviseAfter is how many responses make a pattern.
const adviseAfter = 3

// advisor adds up the evidence for each kind of advice.
type advisor struct {
	login   atomic.Pointer[string] // the cookie that has been advised
	hints   atomic.Int32           // responses that hint at one
	renewal atomic.Pointer[renewal]

	mu    sync.Mutex
	kinds []Advice
}

// add counts what seen says of one response. It returns the kind's total, and
// whether that has just become worth telling.
func (a *advisor) add(seen Advice) (total Advice, tell bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	i := slices.IndexFunc(a.kinds, func(known Advice) bool { return known.Kind == seen.Kind })
	if i < 0 {
		a.kinds = append(a.kinds, seen)
		return seen, seen.Responses >= adviseAfter
	}
	known := &a.kinds[i]
	told := known.Responses >= adviseAfter
	known.Responses += seen.Responses
	known.Bytes += seen.Bytes
	return *known, !told && known.Responses >= adviseAfter
}

// Advice returns what the traffic so far gives cause for, costliest first.
func (m *Middleware) Advice() []Advice {
	m.advisor.mu.Lock()
	defer m.advisor.mu.Unlock()
	advice := slices.DeleteFunc(slices.Clone(m.advisor.kinds), func(a Advice) bool { return a.Responses < adviseAfter })
	slices.SortStableFunc(advice, func(a, b Advice) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return advice
}
