package encoding

import (
	"errors"
	"io"

	"github.com/densehttp/dense/encoding/internal/core"
)

// Decoder reads one message. It releases bytes a frame at a time, each only
// after its check has passed, and reads nothing past the message's end.
type Decoder struct {
	holder
	r      io.Reader
	buf    *frameBuffers // nil while nothing is unread
	unread []byte        // decoded bytes in buf.plain
	head   [core.HeaderSize]byte
	limit  int64 // 0 for none
	total  int64
	begun  bool
	err    error // io.EOF after the last frame
}

// NewDecoder returns a Decoder that reads one message from r. state must equal
// the State that the message was encoded against, and is advanced; nil stands
// for the initial state.
func NewDecoder(r io.Reader, state *State) *Decoder {
	d := new(Decoder)
	d.Reset(r, state)
	return d
}

// Reset drops any unfinished message and starts another, keeping the limit.
func (d *Decoder) Reset(r io.Reader, state *State) {
	d.release()
	d.hold(state)
	d.r, d.total, d.begun, d.err = r, 0, false, nil
}

// SetLimit makes messages of more than n plain bytes fail with ErrTooLarge,
// before the frame that would pass n is decoded. Zero or less, the default,
// means no limit. A Decoder's own memory is bounded either way, but a dozen
// bytes can stand for 64 KiB, so set a limit if you keep untrusted output.
func (d *Decoder) SetLimit(n int64) { d.limit = n }

// Read reads plain bytes. It returns io.EOF only after a complete, checked
// message, and does so together with the last bytes.
func (d *Decoder) Read(p []byte) (int, error) {
	if len(p) > 0 && len(d.unread) == 0 && d.err == nil {
		d.err = d.next()
	}
	n := copy(p, d.unread)
	if d.unread = d.unread[n:]; len(d.unread) > 0 {
		return n, nil
	}
	d.release()
	return n, d.err
}

// WriteTo writes the rest of the message to w, one frame a Write.
func (d *Decoder) WriteTo(w io.Writer) (int64, error) {
	var written int64
	for {
		if len(d.unread) > 0 {
			n, err := w.Write(d.unread)
			written += int64(n)
			if d.unread = d.unread[n:]; err == nil && len(d.unread) > 0 {
				err = io.ErrShortWrite
			}
			if err != nil {
				return written, err
			}
		}
		d.release()
		if d.err == io.EOF { //nolint:errorlint // only the bare value marks a complete message
			return written, nil
		}
		if d.err != nil {
			return written, d.err
		}
		d.err = d.next()
	}
}

// next decodes one frame into d.unread.
func (d *Decoder) next() error {
	if !d.begun {
		if err := d.readHeader(); err != nil {
			return err
		}
	}
	var frame core.Frame
	have := 0
	for frame.Size == 0 {
		if err := d.fill(d.head[have : have+1]); err != nil {
			return err
		}
		have++
		var status core.Status
		if frame, status = core.ParseFrame(d.head[:have]); status != core.OK {
			return statusError(status)
		}
	}
	if d.total += int64(frame.Plain); d.limit > 0 && d.total > d.limit {
		return ErrTooLarge
	}
	d.buf = bufferPool.Get().(*frameBuffers)
	wire := d.buf.wire[:frame.Size]
	copy(wire, d.head[:have])
	if err := d.fill(wire[have:]); err != nil {
		return err
	}
	if status := d.state.model.DecodeFrame(frame, wire, &d.buf.plain); status != core.OK {
		return statusError(status)
	}
	d.unread = d.buf.plain[:frame.Plain]
	if frame.Last {
		d.state.busy = false
		return io.EOF
	}
	return nil
}

// readHeader claims the State only for a message that fits it, so that a wrong
// base or version leaves the State usable.
func (d *Decoder) readHeader() error {
	if d.state.busy {
		return ErrUnfinished
	}
	if err := d.fill(d.head[:1]); err != nil {
		return err
	}
	if d.head[0] != core.Magic {
		return ErrCorrupt
	}
	if err := d.fill(d.head[1:]); err != nil {
		return err
	}
	if status := d.state.view().CheckHeader(d.head[:]); status != core.OK {
		return statusError(status)
	}
	d.begun = true
	return d.state.begin()
}

func (d *Decoder) fill(p []byte) error {
	_, err := io.ReadFull(d.r, p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrTruncated
	}
	return err
}

func (d *Decoder) release() {
	if d.buf != nil {
		bufferPool.Put(d.buf)
	}
	d.buf, d.unread = nil, nil
}
