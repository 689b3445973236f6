package client

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"

	"github.com/densehttp/dense/encoding"
	"github.com/densehttp/dense/internal/sessioncode"
	"github.com/densehttp/dense/negotiate"
)

// maxDrain bounds what Close decodes in order to finish a message that has
// arrived in full.
const maxDrain = 128 << 10

var errTrailing = fmt.Errorf("%w: there are bytes after the end of the message", encoding.ErrCorrupt)

var readerPool = sync.Pool{New: func() any { return bufio.NewReader(nil) }}

// message decodes one dense response on a state of its own, and hands the
// result to the session if the message turns out whole.
type message struct {
	claim   *claim
	reply   negotiate.Reply
	state   sessioncode.State
	tape    tape
	source  *bufio.Reader
	decoder io.Reader
	plain   int64
	err     error // set once state and source have been given up
}

func newMessage(claim *claim, reply negotiate.Reply, wire io.Reader) *message {
	m := &message{claim: claim, reply: reply, state: claim.open(reply), tape: tape{r: wire}}
	m.source = readerPool.Get().(*bufio.Reader)
	m.source.Reset(&m.tape)
	m.decoder = m.state.NewReader(m.source, 0)
	return m
}

func (m *message) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.decoder.Read(p)
	m.plain += int64(n)
	if err != nil {
		m.finish(err)
	}
	return n, m.err
}

// Close follows the closing of the wire. Callers such as json.Decoder stop just
// short of the end, so it decodes what has already arrived, and waits for nothing.
func (m *message) Close() error {
	m.tape.r = closedReader{}
	if m.err == nil && m.reply.Child != "" {
		_, _ = io.CopyN(io.Discard, m, maxDrain) // Read keeps the error
	}
	if m.err == nil {
		m.finish(http.ErrBodyReadAfterClose)
	}
	return nil
}

// finish settles the session after the decoder's last word, which is io.EOF for
// a whole message.
func (m *message) finish(err error) {
	var child *node
	if err == io.EOF {
		// Reaching the wire's own end frees the connection and brings in the trailers.
		if _, err = m.source.ReadByte(); err == nil {
			err = errTrailing
		} else if m.reply.Child != "" {
			child = m.child()
		}
	}
	if child == nil {
		recycle(m.reply.Code, m.state)
	}
	// The fault may lie in the state that we hold, and then it would recur.
	damaged := errors.Is(err, encoding.ErrWrongBase) || errors.Is(err, encoding.ErrCorrupt) || errors.Is(err, encoding.ErrVersion)
	m.claim.settle(child, damaged && m.reply.Base != "")

	m.source.Reset(nil)
	readerPool.Put(m.source)
	*m = message{err: err}
}

func (m *message) child() *node {
	child := &node{id: m.reply.ID, name: m.reply.Child, code: m.reply.Code, state: m.state}
	if m.reply.Base != "" {
		child.id = m.claim.offer.ID
		if !m.tape.overflowed && m.plain*replayCost <= int64(m.state.Size()) {
			child.step = m.tape.bytes
		}
	}
	return child
}

// tape keeps what it reads, for as long as that is short.
type tape struct {
	r          io.Reader
	bytes      []byte
	overflowed bool
}

func (t *tape) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	if t.overflowed = t.overflowed || len(t.bytes)+n > maxStep; t.overflowed {
		t.bytes = nil
	} else {
		t.bytes = append(t.bytes, p[:n]...)
	}
	return n, err
}

type closedReader struct{}

func (closedReader) Read([]byte) (int, error) { return 0, http.ErrBodyReadAfterClose }
