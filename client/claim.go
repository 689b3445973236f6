package client

import (
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// claim is one request's hold on a session. It keeps the offered state intact
// until the response has a copy, and later decides what the response may change.
//
// Requests never wait for each other. Those that offer the same state are
// siblings: the first to be read to its end moves the session on.
type claim struct {
	sessions *sessions
	session  *session
	budget   int64
	offer    negotiate.Offer
	base     *node // the state offered; nil if there was none
	opened   bool  // a message has taken over, and will call settle
}

// offerField returns the request's session field, which for a nil claim is empty.
func (c *claim) offerField() string {
	if c == nil {
		return ""
	}
	return c.offer.String()
}

// answeredBy reports whether a response with that reply can be decoded.
func (c *claim) answeredBy(reply negotiate.Reply) bool {
	return c != nil && reply.Answers(c.offer) && (reply.Base == "" || reply.Code == c.base.code)
}

// open returns a state of the caller's own on which to decode the response.
func (c *claim) open(reply negotiate.Reply) sessioncode.State {
	c.opened = true
	defer c.unpin()
	if reply.Base == "" {
		return initialState(reply.Code)
	}
	c.sessions.mu.Lock()
	spare := c.base.spare
	c.base.spare = nil
	c.sessions.mu.Unlock()
	return c.base.fork(spare)
}

// release ends a claim whose response was not dense.
func (c *claim) release() {
	if !c.opened {
		c.unpin()
		c.settle(nil, false)
	}
}

func (c *claim) unpin() {
	if c.base != nil {
		c.sessions.mu.Lock()
		defer c.sessions.mu.Unlock()
		letGo(c.base)
	}
}

// settle ends the claim. Unless a sibling came first, the session moves on to
// child if there is one, or starts afresh if the offered state is in doubt.
func (c *claim) settle(child *node, inDoubt bool) {
	s, sess := c.sessions, c.session
	s.mu.Lock()
	defer s.mu.Unlock()
	switch current := !sess.removed && sess.head == c.base; {
	case current && child != nil:
		s.advance(sess, child, c.budget)
	case current && inDoubt:
		s.dropHead(sess)
	case child != nil:
		recycle(child.code, child.state)
	}
	if sess.claims--; sess.claims == 0 && sess.head == nil {
		s.remove(sess)
	}
}
