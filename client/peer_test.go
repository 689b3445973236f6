package client

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(req *http.Request) (*http.Response, error) { return f(req) }

// peer is the least server that speaks the protocol. It keeps every state, and
// shares no code with the middleware. Each page's text follows from its URL.
type peer struct {
	mu     sync.Mutex
	states map[string]sessioncode.State // by name
	offers []string                     // of every request so far
	next   func(*answer)                // changes the next answer only
}

// answer is a response before it is sent.
type answer struct {
	header http.Header
	reply  negotiate.Reply
	wire   []byte
}

func page(url string) string {
	return "<!doctype html><title>" + url + "</title>" + strings.Repeat("<p>the same old words</p>\n", 8)
}

func (p *peer) RoundTrip(req *http.Request) (*http.Response, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	field := req.Header.Get(negotiate.SessionField)
	p.offers = append(p.offers, field)
	a := answer{header: http.Header{}, wire: []byte(page(req.URL.String()))}
	if offer, ok := negotiate.ParseOffer(field); ok {
		p.encode(&a, offer)
	}
	if p.next != nil {
		p.next(&a)
		p.next = nil
	}
	return respond(a.header, a.wire), nil
}

func (p *peer) encode(a *answer, offer negotiate.Offer) {
	state := sessioncode.Lookup(offer.Code).New()
	a.reply = negotiate.Reply{Child: fmt.Sprintf("%06d", len(p.offers)), Code: offer.Code}
	if base := p.states[offer.State]; base != nil {
		a.reply.Base = offer.State
		state.CopyFrom(base)
	} else {
		a.reply.ID = fmt.Sprintf("%022d", len(p.offers))
	}
	a.wire = encode(state, a.wire)
	if p.states == nil {
		p.states = map[string]sessioncode.State{}
	}
	p.states[a.reply.Child] = state
	a.header.Set("Content-Encoding", "dense")
	a.header.Set(negotiate.SessionField, a.reply.String())
	negotiate.CarryAside(a.header)
}

// offered returns the number of the response whose state the latest request
// offered, counting from 1, or 0 if it offered none.
func (p *peer) offered() (n int) {
	offer, _ := negotiate.ParseOffer(p.offers[len(p.offers)-1])
	for _, digit := range offer.State {
		n = n*10 + int(digit-'0')
	}
	return n
}

func encode(state sessioncode.State, plain []byte) []byte {
	var wire bytes.Buffer
	w := state.NewWriter(&wire)
	w.Write(plain)
	w.Close()
	return wire.Bytes()
}

func respond(header http.Header, wire []byte) *http.Response {
	header.Set("Content-Length", fmt.Sprint(len(wire)))
	return &http.Response{
		StatusCode: http.StatusOK, Header: header, ContentLength: int64(len(wire)),
		Body: io.NopCloser(bytes.NewReader(wire)),
	}
}

// fixture is a Transport in front of a peer. Nothing leaves the process.
type fixture struct {
	*testing.T
	peer      *peer
	transport *Transport
}

const home = "http://a.test/"

func newFixture(t *testing.T) fixture {
	f := fixture{t, new(peer), new(Transport)}
	f.transport.Base = f.peer
	t.Cleanup(func() { checkBooks(t, &f.transport.sessions) })
	return f
}

// open sends a GET with the fields, which alternate between name and value.
func (f fixture) open(url string, fields ...string) *http.Response {
	f.Helper()
	resp, err := f.transport.RoundTrip(newRequest(f.T, http.MethodGet, url, fields...))
	if err != nil {
		f.Fatal(err)
	}
	return resp
}

// finish reads a response to its end and checks its text.
func (f fixture) finish(resp *http.Response) Stats {
	f.Helper()
	defer resp.Body.Close()
	got, err := io.ReadAll(resp.Body)
	if want := page(resp.Request.URL.String()); err != nil || string(got) != want {
		f.Fatalf("read %q, %v; want %q", got, err, want)
	}
	return StatsOf(resp)
}

func (f fixture) get(url string, fields ...string) Stats {
	f.Helper()
	return f.finish(f.open(url, fields...))
}

// wantOffer fetches url and checks which response's state went with the request.
func (f fixture) wantOffer(response int, url string, fields ...string) {
	f.Helper()
	f.get(url, fields...)
	if got := f.peer.offered(); got != response {
		f.Errorf("request %d offered the state after response %d, want %d", len(f.peer.offers), got, response)
	}
}

func newRequest(t *testing.T, method, url string, fields ...string) *http.Request {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(fields); i += 2 {
		req.Header.Add(fields[i], fields[i+1])
	}
	return req
}

// checkBooks verifies, once every body is closed, that nothing is left claimed
// or uncharged.
func checkBooks(t interface{ Errorf(string, ...any) }, s *sessions) {
	var size int64
	for _, sess := range s.byKey {
		if sess.claims != 0 || sess.head == nil || sess.head.users != 1 || sess.head.size() > sess.size {
			t.Errorf("session left as %+v", sess)
		}
		size += sess.size
	}
	if size != s.size || s.recent.Len() != len(s.byKey) {
		t.Errorf("%d sessions hold %d bytes; the books say %d and %d", len(s.byKey), size, s.recent.Len(), s.size)
	}
}
