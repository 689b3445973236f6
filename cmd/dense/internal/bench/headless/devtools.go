package headless

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"
)

// maxMessage bounds what the browser says at once, such as a request with its body.
const maxMessage = 16 << 20

var errExited = errors.New("the browser has exited")

type object = map[string]any

// message is a reply, if it has an ID, or else an event.
type message struct {
	ID             int
	Method         string
	Params, Result json.RawMessage
	Error          *struct{ Message string }
}

// devtools speaks the DevTools protocol over a pair of pipes: JSON messages that end in a zero byte.
type devtools struct {
	to, from *os.File
	messages *bufio.Scanner
	lastID   int
	patience time.Duration // what is left to wait for the browser
	onEvent  func(message) error
}

func newDevtools(to, from *os.File) *devtools {
	d := &devtools{to: to, from: from, messages: bufio.NewScanner(from)}
	d.messages.Buffer(nil, maxMessage)
	d.messages.Split(func(data []byte, _ bool) (int, []byte, error) {
		if text, _, whole := bytes.Cut(data, []byte{0}); whole {
			return len(text) + 1, text, nil
		}
		return 0, nil, nil
	})
	return d
}

// send gives a command to a tab's session or, if that is empty, to the browser.
func (d *devtools) send(session, method string, params object) error {
	d.lastID++
	text, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Session string `json:"sessionId,omitempty"`
		Method  string `json:"method"`
		Params  object `json:"params,omitempty"`
	}{d.lastID, session, method, params})
	if err != nil {
		return err
	}
	_ = d.to.SetWriteDeadline(time.Now().Add(d.patience)) // a closed pipe fails below
	_, err = d.to.Write(append(text, 0))
	return err
}

// call is send with a wait for the reply, which goes to result unless that is nil. It handles events meanwhile.
func (d *devtools) call(session, method string, params object, result any) error {
	err := d.send(session, method, params)
	for id := d.lastID; err == nil; {
		var m message
		switch m, err = d.receive(); {
		case err != nil:
		case m.ID != id:
			err = d.onEvent(m)
		case m.Error != nil:
			return fmt.Errorf("%s: %s", method, m.Error.Message)
		case result != nil:
			return json.Unmarshal(m.Result, result)
		default:
			return nil
		}
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return fmt.Errorf("the browser was still busy after %v", maxWait)
	}
	return err
}

func (d *devtools) receive() (m message, err error) {
	start := time.Now()
	defer func() { d.patience -= time.Since(start) }()
	_ = d.from.SetReadDeadline(start.Add(d.patience)) // a closed pipe fails below
	if !d.messages.Scan() {
		return m, cmp.Or(d.messages.Err(), errExited)
	}
	err = json.Unmarshal(d.messages.Bytes(), &m)
	return m, err
}

func (d *devtools) close() error { return errors.Join(d.to.Close(), d.from.Close()) }
