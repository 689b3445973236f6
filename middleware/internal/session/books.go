package session

import (
	"container/list"
	"net/netip"
	"runtime"
	"time"

	"golang.org/x/time/rate"
)

// books lists sessions and adds up memory, for the whole Store or for one address.
type books struct {
	lists  [classes]list.List // of *session, least recently used first
	bytes  [classes]int64
	flight int64 // held by responses in flight
}

func (b *books) total() int64 {
	return b.bytes[classNew] + b.bytes[classActive] + b.bytes[classIdle] + b.flight
}

// oldest locks and returns the least recently used session of a class that has
// been unused for age or more, or returns nil.
func (b *books) oldest(c class, age time.Duration) *session {
	for e := b.lists[c].Front(); e != nil; e = e.Next() {
		sess := e.Value.(*session)
		if age > 0 && time.Since(sess.used) < age {
			break
		}
		if sess.mu.TryLock() {
			return sess
		}
	}
	return nil
}

// address is the books of the clients at one address. It lasts while they hold any memory.
type address struct {
	books
	label   string
	limiter *rate.Limiter // rebuild work; nil until needed
}

// addrLabel reduces an address to what one subscriber is likely to control:
// one IPv4 address, or an IPv6 /64. Anything else stands for itself.
func addrLabel(addr string) string {
	var ip netip.Addr
	if withPort, err := netip.ParseAddrPort(addr); err == nil {
		ip = withPort.Addr()
	} else if ip, err = netip.ParseAddr(addr); err != nil {
		const maxLabel = 64
		return string([]byte(addr[:min(len(addr), maxLabel)])) // a copy, so as not to pin a long string
	}
	if ip = ip.Unmap(); ip.Is6() {
		ip = netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	return ip.String()
}

// address returns the books for a label. The caller must charge them or call review.
func (s *Store) address(label string) *address {
	a := s.addrs[label]
	if a == nil {
		a = &address{label: label}
		s.addrs[label] = a
	}
	return a
}

// review follows a change in what a holds. Finding the heaviest address this way
// lags when that one shrinks, but only until a heavier one is next charged.
func (s *Store) review(a *address) {
	switch {
	case a.total() == 0:
		delete(s.addrs, a.label)
		if s.heaviest == a {
			s.heaviest = nil
		}
	case s.heaviest == nil || a.total() > s.heaviest.total():
		s.heaviest = a
	}
}

// book files sess under c at its present size. It needs both locks.
func (s *Store) book(sess *session, c class) {
	size := sess.size()
	for i, b := range [...]*books{&s.books, &sess.addr.books} {
		if place := sess.places[i]; place == nil || sess.class != c {
			if place != nil {
				b.lists[sess.class].Remove(place)
			}
			sess.places[i] = b.lists[c].PushBack(sess)
		}
		b.bytes[sess.class] -= sess.bytes
		b.bytes[c] += size
	}
	sess.class, sess.bytes = c, size
	s.recycle(sess)
	s.review(sess.addr)
}

// touch marks a booked session as just used. It needs the Store's lock.
func (s *Store) touch(sess *session) {
	sess.used = time.Now()
	s.lists[sess.class].MoveToBack(sess.places[0])
	sess.addr.lists[sess.class].MoveToBack(sess.places[1])
}

// enter adds a session to the Store. It needs both locks.
func (s *Store) enter(sess *session, label string, c class) {
	s.sessions[sess.key] = sess
	sess.addr, sess.used = s.address(label), time.Now()
	s.book(sess, c)
	s.scheduleSweep()
}

// drop removes a session from the Store. It needs both locks.
func (s *Store) drop(sess *session) {
	if sess.gone {
		return
	}
	sess.gone = true
	delete(s.sessions, sess.key)
	for i, b := range [...]*books{&s.books, &sess.addr.books} {
		b.lists[sess.class].Remove(sess.places[i])
		b.bytes[sess.class] -= sess.bytes
	}
	sess.forgetAll()
	s.recycle(sess)
	s.review(sess.addr)
}

func (s *Store) recycle(sess *session) {
	for _, state := range sess.freed {
		s.pool.put(sess.code, state)
	}
	clear(sess.freed)
	sess.freed = sess.freed[:0]
}

// chargeFlight changes what a response in flight holds. It needs the Store's lock.
func (s *Store) chargeFlight(r *Response, bytes int64) {
	change := bytes - r.charged
	r.charged = bytes
	s.flight += change
	r.addr.flight += change
	if r.parent == nil {
		s.strangerFlight += change
	} else {
		r.sess.flight += change
	}
	s.review(r.addr)
}

func perCore(bytesPerSecond, burst int) *rate.Limiter {
	return rate.NewLimiter(rate.Limit(bytesPerSecond)*rate.Limit(runtime.GOMAXPROCS(0)), burst)
}

// spend takes work from l even if that leaves it in debt, so that large
// rebuilds are not starved by small ones. Callers first check that it has any.
func spend(l *rate.Limiter, work int64) {
	l.ReserveN(time.Now(), int(min(work, int64(l.Burst()))))
}

func (a *address) spend(work int64) {
	if a.limiter == nil {
		a.limiter = perCore(addrRate, addrBurst)
	}
	spend(a.limiter, work)
}
