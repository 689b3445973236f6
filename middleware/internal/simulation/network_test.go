package simulation

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing/iotest"
	"time"

	"github.com/densehttp/dense/negotiate"
)

// fault is what befalls one request.
type fault string

const (
	none             fault = ""
	requestDropped   fault = "request dropped"
	requestRepeated  fault = "request duplicated"
	requestLate      fault = "request overtaken"
	offerFlipped     fault = "offer bit-flipped"
	responseDropped  fault = "response dropped"
	responseRepeated fault = "response duplicated"
	responseSwapped  fault = "response reordered"
	responseLate     fault = "response overtaken"
	replyFlipped     fault = "reply field bit-flipped"
	bodyFlipped      fault = "body bit-flipped"
	bodyTruncated    fault = "body truncated"
	connectionBroken fault = "connection broken"
	handlerCrashed   fault = "handler panicked"
	readerLeft       fault = "body closed early"
)

// faults says of each whether the request may fail because of it.
var faults = []struct {
	fault
	fatal bool
}{
	{requestDropped, true}, {requestRepeated, false}, {requestLate, false}, {offerFlipped, true},
	{responseDropped, true}, {responseRepeated, true}, {responseSwapped, true}, {responseLate, false},
	{replyFlipped, true}, {bodyFlipped, true}, {bodyTruncated, true}, {connectionBroken, true},
	{handlerCrashed, true}, {readerLeft, false},
}

// trip is the plan for one request. It rides in the request's context.
type trip struct {
	server *server
	page   page
	fault  fault
	fatal  bool
	random *rand.Rand
}

type tripKey struct{}

var errNetwork = errors.New("the network failed")

// packet is a response on its way. As an http.ResponseWriter, it takes room
// bytes, or any number if room is negative.
type packet struct {
	header, sent http.Header
	body         []byte
	room         int
	broken       bool
}

func (p *packet) Header() http.Header { return p.header }
func (p *packet) Flush()              { p.WriteHeader(http.StatusOK) }

func (p *packet) WriteHeader(int) {
	if p.sent == nil {
		p.sent = p.header.Clone()
	}
}

func (p *packet) Write(b []byte) (int, error) {
	p.WriteHeader(http.StatusOK)
	if left := p.room - len(p.body); p.room >= 0 && len(b) > left {
		p.body, p.broken = append(p.body, b[:left]...), true
		return left, errNetwork
	}
	p.body = append(p.body, b...)
	return len(b), nil
}

// link is one client's network. It calls the servers in place of a socket.
type link struct {
	address string

	mu       sync.Mutex
	previous *packet // the last response delivered
	held     *packet // a response that is still to be delivered
}

func (l *link) RoundTrip(req *http.Request) (*http.Response, error) {
	trip := req.Context().Value(tripKey{}).(*trip)
	time.Sleep(trip.delay(requestLate))
	if trip.fault == requestDropped {
		return nil, errNetwork
	}
	p := l.exchange(trip, req)
	if trip.fault == requestRepeated {
		if second := l.exchange(trip, req); trip.random.IntN(2) == 0 {
			p = second
		}
	}
	time.Sleep(trip.delay(responseLate))
	if p = l.misdeliver(trip.fault, p); p == nil {
		return nil, errNetwork
	}
	return trip.deliver(*p), nil
}

func (l *link) exchange(trip *trip, sent *http.Request) *packet {
	req := sent.Clone(sent.Context())
	req.RemoteAddr = l.address
	p := &packet{header: http.Header{}, room: -1}
	switch trip.fault {
	case offerFlipped:
		flipField(trip.random, req.Header)
	case handlerCrashed:
		req.Header.Set(crashField, "yes")
	case connectionBroken:
		p.room = trip.random.IntN(10 + trip.page.size/8)
	}
	if !trip.server.serve(p, req) {
		p.broken = true
	}
	p.WriteHeader(http.StatusOK)
	return p
}

// misdeliver returns the response that arrives in p's place, or nil.
func (l *link) misdeliver(fault fault, p *packet) *packet {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch fault {
	case responseDropped:
		return nil
	case responseRepeated:
		return l.previous
	case responseSwapped:
		p, l.held = l.held, p
	}
	l.previous = p
	return p
}

func (t *trip) delay(late fault) time.Duration {
	if t.fault == late {
		return time.Duration(t.random.IntN(300)) * tick
	}
	return time.Duration(t.random.IntN(3)) * tick
}

func (t *trip) deliver(p packet) *http.Response {
	header := p.sent.Clone()
	// Only dense promises to notice damage before releasing a byte. In the other
	// codings that is the transport's job, so there the connection breaks.
	dense := header.Get("Content-Encoding") == string(negotiate.Dense)
	switch {
	case t.fault == replyFlipped:
		flipField(t.random, header)
	case t.fault == bodyFlipped && dense:
		p.body = bytes.Clone(p.body)
		flipBit(t.random, p.body)
	case t.fault == bodyFlipped || t.fault == bodyTruncated:
		p.body, p.broken = p.body[:t.random.IntN(len(p.body))], !dense
	}
	var body io.Reader = bytes.NewReader(p.body)
	if p.broken {
		body = io.MultiReader(body, iotest.ErrReader(io.ErrUnexpectedEOF))
	}
	return &http.Response{StatusCode: http.StatusOK, Header: header, ContentLength: -1, Body: io.NopCloser(body)}
}

func flipField(random *rand.Rand, h http.Header) {
	if value := []byte(h.Get(negotiate.SessionField)); len(value) > 0 {
		flipBit(random, value)
		h.Set(negotiate.SessionField, string(value))
	}
}
