package cache

// claimStep is how much a Claim grows at a time. What is less than that is free,
// so that most responses never take the Cache's lock.
const claimStep = 64 << 10

// Claim is the working memory of one buffer that grows. The zero Claim holds none.
type Claim struct {
	cache *Cache
	held  int64
}

// Cover makes sure of memory in c for size bytes in all, and reports whether there was room.
func (m *Claim) Cover(c *Cache, size int64) bool {
	need := size/claimStep*claimStep - m.held
	if need <= 0 {
		return true
	}
	if !c.Reserve(need) {
		return false
	}
	m.cache, m.held = c, m.held+need
	return true
}

// Release gives all of it back.
func (m *Claim) Release() {
	if m.held > 0 {
		m.cache.Release(m.held)
	}
	*m = Claim{}
}
